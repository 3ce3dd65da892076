"""The tensor engine: greedy decoding of many sentences at once, with their states on a torch device."""
