# A BiLSTM under the same parser (Kiperwasser & Goldberg 2016): more accurate, and slower to train and to run.
encoder:
  layers: 2

features:
  suffixes: [1, 2, 3]
  prefixes: [2]

training:
  learning_rate: 0.004
  weight_decay: 0.15
  embedding_dropout: 0.2
  clip: 2

beam:
  width: 8              # next to the encoder, a beam costs little
  epochs: 2
