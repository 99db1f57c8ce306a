"""Keys that have several parts, or that are known only at run time."""
