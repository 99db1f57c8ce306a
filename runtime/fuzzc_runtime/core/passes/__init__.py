"""Running a generated kernel over the blocks of a table."""
