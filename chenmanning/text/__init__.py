"""From plain text to words and tags."""
