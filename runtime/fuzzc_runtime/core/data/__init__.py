"""The plain forms that every part shares: schemas, columns, blocks of rows, text and keys."""
