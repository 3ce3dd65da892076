"""Sentences in memory: the columnar batch, `Tree`, and the strings that they are made of."""
