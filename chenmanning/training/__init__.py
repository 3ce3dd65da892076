"""Training: the run and its checkpoints. They build on data/, sgd/, parsing/ and tagging/."""
