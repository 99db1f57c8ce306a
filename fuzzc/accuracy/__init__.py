"""How far releases fall from their noise-free values, measured by drawing many of them."""
