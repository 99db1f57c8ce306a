"""The parts behind `Ledger`: exact amounts, the price of a call, and the file."""
