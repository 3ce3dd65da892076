"""Training the parser: oracle examples, losses, the learners, and the sparse baselines."""
