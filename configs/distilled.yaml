# `pipeline`, taught by a transformer: it learns from the treebank, and from raw text that the teacher has labelled.
# Give it data.treebank and teacher.text. It needs the extra [transformer], and the model that it makes does not.
teacher:
  config: transformer-pipeline
  words: 1000000

data:
  silver_weight: 0.25

tokenizer:
  epochs: 16

tagger:
  epochs: 12
  folds: 3
  silver: true

lemmatizer:
  epochs: 8

features:
  plain_quotes: true

training:               # so many more words call for larger batches, and for less dropout
  epochs: 20
  gold_epochs: 1
  batch_size: 4096
  optimizer: muon
  learning_rate: 0.004
  weight_decay: 0.1
  embedding_dropout: 0.2
  tag_dropout: 0
  min_count: 3
  min_affix_count: 5
