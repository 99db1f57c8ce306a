"""Python names for the author's, kept as they are wherever Python allows."""

from collections import Counter
from collections.abc import Iterable

from fuzzc.typing.exports.naming import python_name

_LONGEST = 60


def identifier(name: str) -> str:
    """A valid identifier. Field names may be any text, so what Python cannot spell becomes `_`."""
    name = "".join(c if f"_{c}".isidentifier() else "_" for c in python_name(name))
    return name if name.isidentifier() and name != "__debug__" else f"_{name}"


class Names:
    """Hands out identifiers, each once, and none that starts with `avoid`."""

    def __init__(self, taken: Iterable[str], avoid: str | None = None) -> None:
        self._taken = set(taken)
        self._avoid = avoid
        self._asked: Counter[str] = Counter()

    def fresh(self, hint: str) -> str:
        hint = identifier(hint[:_LONGEST])
        name = hint = f"_{hint}" if self._avoid and hint.startswith(self._avoid) else hint
        while name in self._taken:
            self._asked[hint] += 1
            name = f"{hint}_{self._asked[hint] + 1}"
        self._taken.add(name)
        return name
