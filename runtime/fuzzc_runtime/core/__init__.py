"""The trusted core: what must be right for a verified guarantee to hold of the running code."""
