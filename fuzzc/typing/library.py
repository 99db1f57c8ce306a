"""The functions that are written in Fuzz, and so are checked like any program, on first use."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from fuzzc.diagnostics import Source
from fuzzc.frontend import syntax
from fuzzc.frontend.parsing import parse_program
from fuzzc.typing import items
from fuzzc.typing.scopes import Scope, Template
from fuzzc.typing.slots import EPSILON, HIGH, LOW, Slot, number

if TYPE_CHECKING:
    from fuzzc.typing.checker import Checker

SLOTS: Mapping[str, tuple[Slot, ...]] = {
    "mean": (EPSILON, LOW, HIGH),
    "variance": (EPSILON, LOW, HIGH),
    "quantile": (EPSILON, number("q", "from 0 to 1", lambda q: 0 <= q <= 1), LOW, HIGH),
    "median": (EPSILON, LOW, HIGH),
    "noisy_sum": (EPSILON,),
}
"""The names that programs see, and their static arguments. The file's other names are its own."""

_FILE = "library/statistics.fz"


def find(checker: Checker, name: syntax.Name) -> Template | None:
    if name.text not in SLOTS:
        return None
    if checker.progress.library is None:
        checker.progress.library = scope = Scope()
        text = (Path(__file__).parents[1] / _FILE).read_text("utf-8")
        for item in parse_program(Source(f"fuzzc/{_FILE}", text)):
            assert not isinstance(item, syntax.Import)
            items.declare(checker.for_item(scope, {}), item, {})
    template = checker.progress.library.find(name)
    assert isinstance(template, Template)
    return template._replace(slots=SLOTS[name.text])
