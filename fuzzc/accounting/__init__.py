"""The arithmetic of privacy: amounts that round upward, theorems and loss distributions."""
