"""How large an export may grow once its calls are written out."""

MAX_OPERATIONS = 100_000
"""Array operations in one export."""

MAX_INLINING_STEPS = 1_000_000
"""Expressions evaluated while one export is lowered."""

MAX_ENTRIES = 100_000_000
"""Entries of one array, for one row and one draw."""

MAX_AXES = 24
"""Axes of one array. NumPy broadcasts over at most 32, and the runtime adds a few."""

MAX_LOOP_DEPTH = 16
"""Loops inside one another. Python allows 20 nested blocks."""
