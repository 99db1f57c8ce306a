"""Bringing each person's rows together, and bounding what one person contributes."""
