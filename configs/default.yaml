# Greedy parsing for any treebank. Every key is at its default; docs/config.md lists them all.
system: auto            # swap if many arcs cross, and otherwise arc-hybrid

features:
  tags: [upos, xpos, feats]

network:
  hidden: 192
  activation: cube
  softmax: factored     # the move first, then a label only if it makes an arc

training:
  epochs: 20
  learning_rate: 0.002
  weight_decay: 0.35
  embedding_dropout: 0.5
  explore: 1            # also learn from the states that the model's own mistakes lead to
