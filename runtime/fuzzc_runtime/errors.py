"""The errors that a call to an export can raise. Neither releases or spends anything."""


class InputError(ValueError):
    """A `ValueError`: an argument does not fit its type. Nothing was released or spent.

    The message may quote private data, so it is for the data's holder only.
    """


class BudgetError(Exception):
    """A ledger refused a release, or could not be used. Nothing was released or spent."""
