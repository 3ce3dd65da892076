# A small network, for the largest corpora.
network:
  word_size: 32
  tag_size: 32
  label_size: 16
  hidden: 64

training:
  embedding_dropout: 0.25
