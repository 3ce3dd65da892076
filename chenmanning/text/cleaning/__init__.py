"""Taking out of text the characters that should not matter to a model, and finding the way back."""
