"""Distillation: a slow teacher learns from the treebank and labels raw text, and a fast student learns from both."""
