"""What compiled code is made with: the kernel decorators, their disk cache, and vector types."""
