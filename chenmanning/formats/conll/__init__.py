"""CoNLL-U and CoNLL-X: cutting a file into blocks, scanning and mending them, and writing them back."""
