"""Failures that end a command with a message."""


class UsageError(Exception):
    """The command line is wrong. The exit status is 2."""


class RefusedError(Exception):
    """The command was understood, and cannot be carried out. The exit status is 1."""
