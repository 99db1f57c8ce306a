"""What generated modules run on: exact noise, exact sums, tables and budgets."""

from fuzzc_runtime.errors import BudgetError, InputError
from fuzzc_runtime.ledger import Ledger
from fuzzc_runtime.sources import CsvFile

__all__ = ["BudgetError", "CsvFile", "InputError", "Ledger"]
