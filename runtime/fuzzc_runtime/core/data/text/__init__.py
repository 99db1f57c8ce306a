"""Dictionary-encoded text. Nothing outside this folder reads a `Text`'s codes or dictionary."""

from fuzzc_runtime.core.data.text.arrays import Text, text

__all__ = ["Text", "text"]
