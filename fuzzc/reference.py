"""What the language reference says of each built-in, library function and type.

The page itself is read, so the editor has no list of its own to keep in step.
"""

import re
from collections.abc import Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import NamedTuple

from fuzzc.typing.builtins import BUILTINS

_PACKAGE = Path(__file__).parent
_NAME = re.compile(r"[^\W\d]\w+")
_SENTENCE_END = re.compile(r"(?<=[.])\s+(?=[A-Z`\"\[])")


class ReferenceEntry(NamedTuple):
    """`spelling` is such as `sum[lo, hi](xs)`, and `text` is Markdown."""

    spelling: str
    text: str


@cache
def functions() -> Mapping[str, ReferenceEntry]:
    """The built-ins and the library's functions."""
    found = _entries("Built-ins")
    spelled = {
        name: ReferenceEntry(
            builtin.spelling, found[builtin.name].text if builtin.name in found else ""
        )
        for name, builtin in BUILTINS.items()
    }
    return found | spelled


@cache
def types() -> Mapping[str, ReferenceEntry]:
    return _entries("Types")


def _entries(chapter: str) -> dict[str, ReferenceEntry]:
    """Each name that begins a piece of code in the first column of one of the chapter's tables."""
    text = _page().split(f"\n## {chapter}\n")[1].split("\n## ")[0]
    found: dict[str, ReferenceEntry] = {}
    for section in re.split(r"^### .*\n", text, flags=re.M):
        blocks = re.sub(r"```.*?```", "", section, flags=re.S).strip().split("\n\n")
        prose = " ".join(" ".join(x for x in blocks if not x.lstrip().startswith("|")).split())
        for table in (x.strip() for x in blocks if x.lstrip().startswith("|")):
            for codes, facts in _rows(table):
                for code in codes:
                    if name := _NAME.match(code):
                        remarks = _remarks(prose, name[0], code)
                        found.setdefault(
                            name[0], ReferenceEntry(code, f"{facts}\n\n{remarks}".strip())
                        )
    return found


def _rows(table: str) -> Iterator[tuple[list[str], str]]:
    """A row whose first cell is empty goes on from the one above."""
    (_, *headings), _, *rows = map(_cells, table.splitlines())
    gathered: list[tuple[list[str], list[str]]] = []
    for first, *cells in rows:
        if first:
            gathered.append((re.findall("`(.*?)`", first), []))
        facts = gathered[-1][1]
        above = dict(zip(headings, gathered[-2][1], strict=False)) if gathered[1:] else {}
        for heading, cell in zip(headings, cells, strict=False):
            line = f"- **{heading}:** {cell}" * bool(cell)
            if cell.startswith("the same") and heading in above:
                line = above[heading] + cell.removeprefix("the same")
            elif cell.startswith("The same ") and above:
                line = line.replace("The same", f"As `{gathered[-2][0][0]}`, but", 1)
            facts.append(line)
    return ((codes, "\n".join(filter(None, facts))) for codes, facts in gathered)


def _cells(line: str) -> list[str]:
    return [cell.strip().replace(r"\|", "|") for cell in re.split(r"(?<!\\)\|", line)[1:-1]]


def _remarks(prose: str, name: str, code: str) -> str:
    """The sentences around a table that speak of the name, of one of its arguments, or of all."""
    arguments = "|".join(re.findall(r"\w+", code))
    about = re.compile(rf"`{name}\b|^`({arguments})` |^(\"Either\"|Each takes|They take) ")
    return " ".join(filter(about.search, _SENTENCE_END.split(prose)))


@cache
def _page() -> str:
    """An installed package has its own copy; a checkout has the original. Links become words."""
    shipped = _PACKAGE / "manual" / "language.md"
    path = shipped if shipped.exists() else _PACKAGE.parent / "docs" / "language.md"
    return re.sub(r"\[([^][]+)\]\((?:[\w-]+\.md|#)[^)]*\)", r"\1", path.read_text("utf-8"))
