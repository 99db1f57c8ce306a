"""A compiler from graded Fuzz to vectorized NumPy."""

__version__ = "0.1.0"
