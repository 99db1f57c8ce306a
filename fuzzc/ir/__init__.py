"""The definition of the IR: a first-order graph of array operations, with draws as its effect."""
