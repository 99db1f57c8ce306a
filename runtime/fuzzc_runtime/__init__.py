"""What generated modules run on: exact noise, exact sums, tables and budgets."""

from fuzzc_runtime.errors import BudgetError, InputError

__all__ = ["BudgetError", "InputError"]
