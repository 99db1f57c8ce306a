"""The checked core to a first-order monadic IR, and the passes over it."""
