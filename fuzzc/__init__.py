"""A compiler from graded Fuzz to vectorized NumPy."""

from fuzzc.api import compile, load, loads, query, synthesize
from fuzzc.diagnostics import CompileError
from fuzzc.version import __version__ as __version__

__all__ = ["CompileError", "compile", "load", "loads", "query", "synthesize"]


def load_ipython_extension(shell: object) -> None:
    """IPython calls this for `%load_ext fuzzc`."""
    from fuzzc.notebook.magic import register

    register(shell)
