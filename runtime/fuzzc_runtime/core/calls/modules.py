"""Generated modules that exist only as text."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from types import ModuleType
from typing import Any

_SOURCE = "__fuzzc_source__"


def module_from_source(source: str, name: str) -> ModuleType:
    """Run a generated module's text. It is not entered in `sys.modules`."""
    module = ModuleType(name)
    module.__dict__[_SOURCE] = source
    exec(compile(source, f"<fuzzc module {name}>", "exec"), module.__dict__)
    return module


def source_of(function: Callable[..., Any]) -> str | None:
    """The text of the generated module that defines `function`, if it can be had."""
    namespace = function.__globals__
    if _SOURCE in namespace:
        return str(namespace[_SOURCE])
    try:
        return Path(namespace["__file__"]).read_text("utf-8")
    except (KeyError, OSError, UnicodeError):
        return None


@lru_cache(maxsize=16)
def load_export(source: str, module: str, name: str) -> Any:
    """Unpickles an export. Pickles name this function, so it stays where it is."""
    return getattr(module_from_source(source, module), name)
