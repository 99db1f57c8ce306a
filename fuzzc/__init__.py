"""A compiler from graded Fuzz to vectorized NumPy."""

from fuzzc.api import compile, load
from fuzzc.diagnostics import CompileError

__version__ = "0.1.0"
__all__ = ["CompileError", "compile", "load"]
