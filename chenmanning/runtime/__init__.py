"""The chain of stages, and running it on threads and clusters."""
