"""Arithmetic that never rounds, for private numbers between the tables and the noise."""
