"""A call to an export: its arguments, its chunks of draws, and its result."""
