"""The command line: arguments in, messages out.

Each command is a module with `add_arguments` and `run`, and its docstring is its help. `run` imports what it needs when
it is called, so that `--help` waits for neither numba nor torch.
"""
