"""SQL, translated to Fuzz. Nothing here is trusted: the Fuzz is checked like any other program."""
