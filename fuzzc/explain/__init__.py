"""What `fuzzc explain` shows: the checker's derivation as one report, in four formats."""
