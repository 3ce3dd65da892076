"""Vocabularies, weights and the model file; the torch network; pretrained vectors."""
