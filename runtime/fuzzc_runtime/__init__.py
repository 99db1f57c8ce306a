"""What generated modules run on: exact noise, exact sums, tables and budgets."""

import importlib
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from fuzzc_runtime import forks, hooks, pickles  # noqa: F401 - in place before anything loads lazily
from fuzzc_runtime.errors import BudgetError, InputError

__all__ = ["BudgetError", "CsvFile", "InputError", "Ledger"]


def _on_first_use(module: str, name: str) -> Callable[..., Any]:
    """NumPy and Arrow are slow to import."""
    return lambda *given: getattr(importlib.import_module(f"{__name__}.{module}"), name)(*given)


hooks.labelled = _on_first_use("frames.libraries", "labelled")
hooks.progress = _on_first_use("messages.progress", "progress")
hooks.date_problem = _on_first_use("messages.date_hints", "date_problem")
hooks.number_problem = _on_first_use("messages.date_hints", "number_problem")

if TYPE_CHECKING:
    from fuzzc_runtime.ledger import Ledger
    from fuzzc_runtime.readers import CsvFile
else:
    # Loaded on first use, so that checking a program or showing a ledger does not load NumPy.
    _HOMES = {"CsvFile": "readers", "Ledger": "ledger"}

    def __getattr__(name):
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)

    def __dir__():
        return sorted({*globals(), *__all__})
