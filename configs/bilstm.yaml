# A BiLSTM under the same parser (Kiperwasser & Goldberg 2016): more accurate, and slower to train and to run.
encoder:
  layers: 2

features:
  suffixes: [1, 2, 3]
  prefixes: [2]

training:
  epochs: 30
  learning_rate: 0.003
  weight_decay: 0.1
  embedding_dropout: 0.2
  clip: 2
