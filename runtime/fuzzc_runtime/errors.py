"""The errors that a call to an export can raise. Neither releases or spends anything."""


class InputError(ValueError):
    """An input does not fit its type. The message is for the holder of the data."""


class BudgetError(Exception):
    """A ledger refused a release, or could not be used."""
