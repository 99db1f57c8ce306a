"""The built-in functions of dates and text. Each is total, and works on every entry by itself."""
