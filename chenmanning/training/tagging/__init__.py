"""Training the tagger and the tokenizer, which are both sequence taggers."""
