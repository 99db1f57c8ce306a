"""A module's text, laid out to be read. The code generator checks that it is the same program."""

from collections.abc import Iterable, Iterator
from itertools import groupby


def laid_out(text: str) -> str:
    import black  # slow to import, and only a module that is written out needs it

    return black.format_str("\n".join(_without_repeats(text.split("\n"))), mode=black.Mode())


def _without_repeats(lines: Iterable[str]) -> Iterator[str]:
    """A comment holds until the next one, or until a function starts or ends."""
    said: list[str] = []
    for is_comment, group in groupby(lines, lambda line: line.lstrip().startswith("#")):
        run = list(group)
        if not is_comment:
            said = [] if "" in run else said
            yield from run
        elif (texts := [line.lstrip() for line in run]) != said:
            yield from run[1:] if run[1:] and texts[:1] == said[:1] else run
            said = texts
