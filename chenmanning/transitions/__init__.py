"""The parser's state, the moves of each transition system, their oracles, and the 48 features."""
