# The default recipe, then beam training with a global loss. The model parses with its beam unless told otherwise.
beam:
  width: 8
  epochs: 6
