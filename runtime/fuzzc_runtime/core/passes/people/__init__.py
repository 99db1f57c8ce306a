"""Passes over a `users` or `people` argument, whose blocks have whole people."""
