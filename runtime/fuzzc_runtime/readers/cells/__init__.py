"""Checking columns that are in memory against their declared types."""
