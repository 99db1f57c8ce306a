"""What generated modules run on: exact noise, exact sums, tables and budgets."""

import importlib
from typing import TYPE_CHECKING

from fuzzc_runtime import forks, pickles  # noqa: F401 - in place before anything loads lazily
from fuzzc_runtime.errors import BudgetError, InputError

__all__ = ["BudgetError", "CsvFile", "InputError", "Ledger"]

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
