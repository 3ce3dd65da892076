# A pretrained transformer under the BiLSTM. It needs the extra [transformer].
transformer:
  name: FacebookAI/xlm-roberta-base   # a hundred languages; any encoder on the hub or in a folder will do
  layers: 8                           # the middle layers know the most syntax
  freeze: true                        # each sentence is then read once, which a CPU can afford

encoder:
  layers: 2

training:
  learning_rate: 0.003
  weight_decay: 0.15
  embedding_dropout: 0.2
  tag_dropout: 0.2                    # so that it also parses input with no tags
  clip: 2

beam:
  width: 8
