"""The checked core to the IR, and the passes over it. Nothing here is trusted."""
