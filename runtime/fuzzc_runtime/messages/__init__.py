"""Hints and progress, for the holder of the data. Nothing here decides how a row is read."""
