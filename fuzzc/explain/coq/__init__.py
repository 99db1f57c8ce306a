"""An export as a theorem of Coq: its core term, its derivation replayed, and its guarantee."""
