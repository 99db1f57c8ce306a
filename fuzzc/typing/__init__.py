"""Syntax to the checked core, with its derivation and guarantees."""
