"""Tables and JSON Lines: files that hold many documents, each with an id and a text."""
