# The bundled model `english`: the preset distilled, with more text and more epochs. scripts/english.py names its files.
teacher:
  config: english-teacher
  words: 3500000

data:
  silver_weight: 0.3

embeddings:
  limit: 64000          # of the teacher's word vectors, which are most of the file

tokenizer:
  epochs: 16
  abbreviations: english

tagger:
  epochs: 16
  folds: 3
  silver: true

lemmatizer:
  epochs: 8

features:
  plain_quotes: true

training:
  epochs: 28
  gold_epochs: 1
  batch_size: 4096
  optimizer: muon
  learning_rate: 0.004
  weight_decay: 0.07
  embedding_dropout: 0.15
  tag_dropout: 0
  min_count: 3
  min_affix_count: 20
