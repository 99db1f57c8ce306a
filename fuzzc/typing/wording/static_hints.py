"""Hints for the arguments that stand in square brackets."""

from collections.abc import Sequence
from itertools import product

from fuzzc.typing.metrics.derivation import Derivation
from fuzzc.typing.metrics.types import Table
from fuzzc.typing.wording.foreign_names import spelling_of

_ROLES = {
    "e": ("the ε to spend", "1"),
    "d": ("δ", "1e-6"),
    "rho": ("the ρ to spend", "0.5"),
    "s": ("how many times as wide the noise is", "1"),
    "lo": ("the least that a value counts as", "0"),
    "hi": ("the most that a value counts as", "100"),
    "c": ("the norm that each vector is clipped to", "1"),
    "K": ("the list of keys", '["a", "b"]'),
    "l": ("the most keys that one person counts in", "1"),
    "k": ("the most rows to keep", "3"),
    "n": ("the number of steps", "10"),
    "q": ("a share, not a percentage", "0.25"),
    "qs": ("a list of shares", "[0.25, 0.75]"),
    "on": ("the column to join on", '"id"'),
    "range": ("a run of whole numbers", "10"),
    "slack": ("the δ that composing adds", "1e-6"),
}
"""What each is for, and a value that it may have."""

_BOUNDS = (
    "for bounds that come from a draw or a public parameter, write `noisy_sum[e](xs, lo, hi)` or"
    " `noisy_mean[e](xs, lo, hi)`; `auto_sum[e](xs)` and `auto_mean[e](xs)` find their own"
)
_AT_RUN_TIME = {
    ("quantile", "q"): "for several levels, write `quantiles[e, [0.25, 0.5], lo, hi](xs)`",
    ("group_by", "K"): (
        "list the keys, or write `group_on(db, keys, key, body)` for those of a public table;"
        " `discover[e, d](db, key, body)` finds them in private rows"
    ),
    **{(name, end): _BOUNDS for name in ("sum", "mean") for end in ("lo", "hi")},
    **dict.fromkeys(
        product(("variance", "stddev", "median", "quantile", "quantiles"), ("lo", "hi")),
        "write static bounds; for others, `map` each x to `(x - lo) / (hi - lo)`, use 0 and 1, and"
        " scale the result back",
    ),
    **dict.fromkeys(
        (("sum_l1", "c"), ("sum_l2", "c")),
        "write a static norm; for another, divide each vector by it, use 1, and scale the result"
        " back",
    ),
    **{("clip", end): "write `min(max(x, lo), hi)`" for end in ("lo", "hi")},
}


def for_arity(name: str, required: Sequence[str], spelling: str) -> str:
    """For a built-in, or a function of the library, with the wrong number of them."""
    roles = [f"{x} is {_ROLES[x][0]}" for x in required if x in _ROLES]
    if name == "select":
        return f"write `{spelling}` to draw a key; to pick columns, use `map(db, fun r => r.age)`"
    if not roles:
        return f"write `{spelling}`"
    needed = f"write `{name}[{', '.join(required)}](...)`, where {'; '.join(roles)}"
    return f"{needed}. For example, {example}" if (example := spelling_of(name)) else needed


def for_range(slot: str, wording: str) -> str:
    """For a value that a static argument cannot have."""
    if slot not in _ROLES:
        return f"make it {wording}"
    role, example = _ROLES[slot]
    return f"`{slot}` is {role}: write a value such as {example}"


def for_unknown(found: Derivation, name: str = "", slot: str = "") -> str:
    """For what is known only when the program runs, given as the `slot` of `name`."""
    if (name, slot) in _AT_RUN_TIME:
        return _AT_RUN_TIME[name, slot]
    if isinstance(found.type, Table):
        return "go through a table's rows with `map(db, fun r => ...)`, `filter` or `group_by`"
    variables = (x.span.text for x in found.walk() if x.rule in ("Var", "Public-Var"))
    if variable := next(filter(str.isidentifier, variables), None):
        return (
            f"`{variable}` has a value only when the program runs: make it a `const`, which -D can"
            " set, or the `[parameter]` of a definition that is used once for each value"
        )
    return "use literals, a `const` or arithmetic on them; name any other value with `def` or `let`"
