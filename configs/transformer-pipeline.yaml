# From plain text to trees on a pretrained transformer, which tags as well as parses. It needs the extra [transformer].
transformer:
  name: FacebookAI/xlm-roberta-base   # a hundred languages; any encoder on the hub or in a folder will do
  layers: 8                           # the middle layers know the most syntax
  freeze: true                        # each sentence is then read once, which a CPU can afford

encoder:
  layers: 2
  size: 192
  tags: true

tokenizer:
  epochs: 16

lemmatizer:
  epochs: 8

features:
  plain_quotes: true

training:
  learning_rate: 0.003
  weight_decay: 0.15
  embedding_dropout: 0.2
  clip: 2

beam:
  width: 8
