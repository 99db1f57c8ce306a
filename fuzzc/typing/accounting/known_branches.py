"""The branches inside a `for` that its key alone decides, so that each key pays for its side."""

from __future__ import annotations

from collections import Counter

from fuzzc.ir.shapes import Keys
from fuzzc.typing.core import terms
from fuzzc.typing.core.static_functions import MOST_KEYS, StaticFunction, applied, constant
from fuzzc.typing.metrics.derivation import Derivation
from fuzzc.typing.metrics.types import BOOL, INT, STR, Distribution

_DEEPEST = 4

_MOST_COMBINATIONS = 256
"""The body is read once for each."""

Sides = frozenset[tuple[Derivation, bool]]
"""Some `If` nodes, each with the value of its condition."""


def sides_taken(node: Derivation) -> Counter[Sides]:
    """How many of the keys take each combination of sides."""
    assert isinstance(term := node.term, terms.Primitive)
    (keys,), (function,) = term.statics, term.arguments
    assert isinstance(keys, Keys) and isinstance(function, terms.Lambda)
    inside = node.premises[-1].walk() if len(keys) <= MOST_KEYS else ()
    branches = (x for x in inside if x.rule == "If" and isinstance(x.type, Distribution))
    tests = {x: test for x in branches if (test := _of_key(x.premises[0], function.parameter, 0))}
    each = (frozenset((x, bool(f(key))) for x, f in tests.items()) for key in keys.values)
    if tests and len(taken := Counter(each)) <= _MOST_COMBINATIONS:
        return taken
    return Counter({frozenset(): len(keys)})


def _of_key(node: Derivation, key: terms.Binder, depth: int) -> StaticFunction | None:
    term = node.term
    if node.type not in (INT, STR, BOOL) or depth > _DEEPEST:
        return None
    if isinstance(term, terms.Literal):
        return constant(term.value)
    if isinstance(term, terms.Variable) and term.binder is key:
        return lambda value: value
    if node.rule == "Let-Var" and node.link and node.link.type is node.type:
        return _of_key(node.link, key, depth)
    if len(node.premises) == 1 and node.premises[0].term is term:
        # The same value at another type: the operation in its term is the premise's.
        return _of_key(node.premises[0], key, depth)
    operands = [id(x.term) for x in node.premises]
    if isinstance(term, terms.Primitive) and operands == [*map(id, term.arguments)]:
        return applied(term.name, [_of_key(x, key, depth + 1) for x in node.premises])
    return None
