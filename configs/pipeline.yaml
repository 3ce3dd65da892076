# From plain text to trees: a tokenizer, a tagger, a lemmatizer and the default parser, in one model file.
tokenizer:
  epochs: 16

tagger:
  epochs: 12
  folds: 5              # the parser learns from tags that were predicted by a tagger that had not seen the sentence

lemmatizer:
  epochs: 8

features:
  plain_quotes: true    # treebanks seldom have the curly quotes of real text
