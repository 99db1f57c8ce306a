"""Letting go of large arrays, which Python would otherwise keep until their function returns."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence

_NAME = re.compile(r"[\w\x80-\U0010ffff]+")


def with_deletions(
    steps: Sequence[Sequence[str]], large: Collection[str], afterwards: Iterable[str]
) -> list[str]:
    """The lines of the steps, with a `del` after the last that mentions each large variable.

    Those that the text `afterwards` mentions stay. Going by the text also finds the uses that were
    inlined, and a word that only looks like a use merely keeps an array for longer.
    """
    last: dict[str, int] = {}
    for at, lines in enumerate([*steps, afterwards] if large else []):
        code = (line for line in lines if not line.lstrip().startswith("#"))
        last |= {name: at for line in code for name in _NAME.findall(line) if name in large}
    done: dict[int, list[str]] = defaultdict(list)
    for name, at in last.items():
        done[at].append(name)
    deletions = {at: [f"del {', '.join(names)}"] for at, names in done.items()}
    return [line for at, lines in enumerate(steps) for line in (*lines, *deletions.get(at, ()))]
