"""Showing the work: traces, move transcripts, spurious ambiguity, grammar parsers and head rules."""
