"""Sentences as flat arrays over the bytes of their file: read, write, check and score them."""
