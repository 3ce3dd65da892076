# From plain text to trees on one BiLSTM, which tags as well as parses.
encoder:
  layers: 2
  tags: true

tokenizer:
  epochs: 16

lemmatizer:
  epochs: 8

features:
  suffixes: [1, 2, 3, 4]
  prefixes: [1, 2, 3]
  pattern: true
  plain_quotes: true

network:
  hidden: 128           # beside an encoder, a wider one gains little

training:
  learning_rate: 0.004
  weight_decay: 0.15
  embedding_dropout: 0.2
  clip: 2
