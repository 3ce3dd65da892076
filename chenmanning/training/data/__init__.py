"""What a run learns from: treebanks, pretrained vectors, and the vocabulary that is counted from them."""
