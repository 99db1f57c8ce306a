"""Any text at all as a new identifier, or as a comment or a docstring that says nothing more."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from fuzzc.ir.signature import python_name

_LONGEST = 60
_DIRECTIVE = re.compile(r"#|\b(?:fmt|yapf|type|vim?)\s*:|coding[:=]|noqa", re.IGNORECASE)
"""What Python, a formatter, a checker or an editor might obey in a comment."""


def identifier(name: str) -> str:
    """A valid identifier. Field names may be any text, so what Python cannot spell becomes `_`."""
    name = "".join(c if f"_{c}".isidentifier() else "_" for c in python_name(name))
    name = python_name(name)
    return name if name.isidentifier() and name != "__debug__" else f"_{name}"


class Names:
    """Hands out identifiers, each once, and none that starts with `avoid`."""

    def __init__(self, taken: Iterable[str], avoid: str | None = None) -> None:
        self._taken = dict.fromkeys(taken)
        self._avoid = avoid
        self._asked: Counter[str] = Counter()

    def fresh(self, hint: str, otherwise: str | None = None) -> str:
        hint = identifier((otherwise if otherwise and hint in self._taken else hint)[:_LONGEST])
        name = hint = f"_{hint}" if self._avoid and hint.startswith(self._avoid) else hint
        while name in self._taken:
            self._asked[hint] += 1
            name = f"{hint}_{self._asked[hint] + 1}"
        self._taken[name] = None
        return name

    @contextmanager
    def local(self) -> Iterator[None]:
        """The names handed out here belong to a nested function, and are free again after it."""
        before = len(self._taken)
        yield
        while len(self._taken) > before:
            self._taken.popitem()


def comment(text: str) -> str:
    return "# " + _DIRECTIVE.sub(lambda x: f"{x[0][:-1]}\\x{ord(x[0][-1]):02x}", _printable(text))


def in_docstring(text: str) -> str:
    return _printable(text.replace("\\", "\\\\")).replace('"', '\\"')


def _printable(text: str) -> str:
    """Line ends of every kind, NUL and the controls of direction are written as escapes."""
    return (
        text
        if text.isprintable()
        else "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)
    )
