"""Clipping rows and adding them up exactly, and counting keys."""
