"""Synthetic tables. Only `private_table` sees the rows; all the rest sees released values."""
