"""Telling file formats apart, and reading those other than delimited text."""
