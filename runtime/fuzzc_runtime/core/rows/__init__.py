"""Making rows from rows: matches of a join, pieces of text, and distinct values."""
