"""What the training of every network shares: its inputs, word dropout, and the optimizer."""
