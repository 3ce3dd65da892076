"""The compiled engine and the tensor engine; greedy and beam search."""
