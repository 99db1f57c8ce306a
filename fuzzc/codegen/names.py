"""Python names for the author's, kept as they are wherever Python allows."""

import keyword
import unicodedata
from collections import Counter
from collections.abc import Iterable

_LONGEST = 60


def python_name(name: str) -> str:
    """A valid identifier. Field names may be any text, so what Python cannot spell becomes `_`."""
    letters = unicodedata.normalize("NFKC", name)
    name = "".join(letter if f"_{letter}".isidentifier() else "_" for letter in letters)
    if not name.isidentifier():
        name = f"_{name}"
    return f"{name}_" if keyword.iskeyword(name) or name == "__debug__" else name


class Names:
    """Hands out identifiers, each once, and none that starts with `avoid`."""

    def __init__(self, taken: Iterable[str], avoid: str | None = None) -> None:
        self._taken = set(taken)
        self._avoid = avoid
        self._asked: Counter[str] = Counter()

    def fresh(self, wish: str) -> str:
        wish = python_name(wish[:_LONGEST])
        name = wish = f"_{wish}" if self._avoid and wish.startswith(self._avoid) else wish
        while name in self._taken:
            self._asked[wish] += 1
            name = f"{wish}_{self._asked[wish] + 1}"
        self._taken.add(name)
        return name
