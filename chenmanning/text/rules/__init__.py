"""Rules that settle some boundaries before the tokenizer's network decides the others.

A treebank has too few abbreviations, lists, file names and HTML tags to learn them from. The rules know only
punctuation and letter case: the words of a language come from the model's Orthography. Kernels pick the few places
that need a closer look, and no rule looks beyond its paragraph.

`verdicts.py` runs the rules in order. `page.py` defines the words that they all use.
"""
