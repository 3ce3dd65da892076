# The teacher of both English models: transformer-pipeline, on an English transformer and in fewer epochs.
transformer:
  name: FacebookAI/roberta-base
  layers: 7
  freeze: true

encoder:
  layers: 2
  size: 192
  tags: true

tokenizer:
  epochs: 16
  abbreviations: english

lemmatizer:
  epochs: 8

features:
  plain_quotes: true

training:
  epochs: 8
  learning_rate: 0.003
  weight_decay: 0.15
  embedding_dropout: 0.2
  clip: 2

beam:
  width: 8
