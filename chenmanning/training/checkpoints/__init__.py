"""What a stopped run needs to go on: the state of its parser, and its finished tokenizer and tagger."""
