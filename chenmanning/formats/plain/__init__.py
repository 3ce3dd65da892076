"""Plain text: cutting it into blocks, and keeping what its words and sentences leave out."""
