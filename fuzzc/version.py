"""The release's number. It is apart so that the compiler need not import the package's API."""

__version__ = "0.4.0"
