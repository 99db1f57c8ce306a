"""Passes over tables: blocks of rows, exact aggregates, and per-person operations."""
