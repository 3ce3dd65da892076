"""Training: its config, the data, oracle examples, the loop."""
