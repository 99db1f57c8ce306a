"""Operations on rows that several primitives share: keys, windows, and new axes of rows."""
