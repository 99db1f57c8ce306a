"""The cost of each rule of a derivation. `walk` says what each may assume."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction

from fuzzc.accounting.amounts import ONE, ZERO, multiply, ratio
from fuzzc.accounting.costs import Cost, Gauss, Laplace, Range, in_turn, one_of
from fuzzc.typing.accounting import table_parts
from fuzzc.typing.accounting.known_branches import sides_taken
from fuzzc.typing.accounting.monotony import rises
from fuzzc.typing.accounting.walk import (
    Argument,
    Distance,
    Reader,
    Rule,
    Visit,
)
from fuzzc.typing.core import terms
from fuzzc.typing.metrics import norms, rules, types
from fuzzc.typing.metrics.derivation import Derivation
from fuzzc.typing.metrics.types import Box, Distribution, Function, Norm, Type
from fuzzc.typing.metrics.usage import Variable


def cost_of(m: Derivation, x: Variable, most_visits: int, sharp: bool) -> Cost | None:
    """The cost of `m` when `x` moves one step and all else is equal."""
    reader = Reader(RULES, most_visits, sharp)
    reader.one_way = reader.is_table(m, x)
    return reader.cost(Visit(m, {x: ONE}))


# Mechanisms. The runtime rounds a draw only after it is complete, which reveals nothing more.


def _noise(visit: Visit) -> tuple[Derivation, Fraction]:
    node = visit.node
    assert node.noise and node.noise.value
    return node.premises[0], node.noise.value


def _laplace(_: Reader, visit: Visit) -> Cost:
    """A vector too: move one entry at a time. Along a chain of neighbours, tests of shifted
    Laplace laws do no better than against one shift by the sum. Not so for `geometric`."""
    x, scale = _noise(visit)
    return Laplace(ratio(visit.distance(x.usage) or ZERO, scale))


def _gaussian(_: Reader, visit: Visit) -> Cost:
    """The argument as it was before the checker divided it by the width and rounded it up."""
    x, sigma = _noise(visit)
    grouped = False
    while len(x.premises) == 1 and x.premises[0].term is x.term:
        if isinstance(x.premises[0].type, Box):
            break
        x, grouped = x.premises[0], grouped or x.rule == "Group-Norm"
    share = norms.share_of_usage(x, Norm.L2) if grouped else ONE
    factor = multiply(share, rules.nested_factor(x.type, Norm.L2))
    distance = multiply(visit.distance(x.usage) or ZERO, factor)
    return Gauss(ratio(multiply(distance, distance), sigma * sigma))


def _select(reader: Reader, visit: Visit) -> Cost:
    """Each log weight moves by at most Δ·rate either way, and all share one normalizer. Where the
    scores all move one way, that is half the range."""
    scores, rate = _noise(visit)
    ways = 1 if reader.sharp and reader.one_way and rises(scores, reader.rising) else 2
    return Range(multiply(ways * rate, visit.distance(scores.usage) or ZERO))


def _top_k(reader: Reader, visit: Visit) -> Cost | None:
    assert isinstance(term := visit.node.term, terms.Primitive)
    assert isinstance(k := term.statics[1], int)
    return in_turn([(_select(reader, visit), k)])


# Names and functions.


def _restated(reader: Reader, visit: Visit) -> Cost | None:
    return reader.cost(visit.at(visit.node.premises[0]))


def _name(reader: Reader, visit: Visit) -> Cost | None:
    """A name from a `&` pattern links to the whole tuple, which is no distribution."""
    link = visit.node.link
    if link is None or link.type is not visit.node.type:
        return None
    closed = visit.node.rule == "Def"
    return reader.cost(Visit(link, {}, (), visit.arguments) if closed else visit.at(link))


def _parameter(reader: Reader, visit: Visit) -> Cost | None:
    """An argument is read in the scope where it was written."""
    assert isinstance(visit.node.term, terms.Variable)
    value = dict(visit.values).get(visit.node.term.binder)
    return reader.cost(replace(value, arguments=visit.arguments)) if value else None


def _application(reader: Reader, visit: Visit) -> Cost | None:
    callee, given = visit.node.premises
    assert isinstance(callee.type, Function)
    if isinstance(callee.type.parameter, Box):
        return None
    followed = isinstance(given.type, Function | Distribution)
    value = Visit(given, visit.moved, visit.values, (), visit.decided) if followed else None
    distance = _unboxed(visit.distance(given.usage), given.type)
    return reader.cost(visit.at(callee, Argument(distance, value)))


def _function(reader: Reader, visit: Visit) -> Cost | None:
    node, (distance, value), rest = visit.node, visit.arguments[0], visit.arguments[1:]
    assert isinstance(node.term, terms.Lambda)
    values = (*visit.values, (node.term.parameter, value)) if value else visit.values
    body = Visit(node.premises[0], visit.moved, values, rest, visit.decided)
    return reader.cost(body.moving(node.binds, distance))


def _unboxed(distance: Distance, type_: Type) -> Distance:
    """How far the contents of a box move. At a scale of 0, any distance at all."""
    scale, _ = types.opened(type_)
    if distance is None:
        return None
    return multiply(distance, ratio(ONE, scale))


# Sequences and choices.


def _block(reader: Reader, visit: Visit, start: int = 0) -> Cost | None:
    """A `let` costs nothing here, since each use of its name leads to its value."""
    *steps, result = visit.node.premises
    draws: list[tuple[Cost | None, int]] = []
    for at, step in enumerate(steps[start:], start):
        value = step.premises[0]
        if step.rule == "Bind":
            draws.append((reader.cost(visit.at(value)), 1))
        elif step.rule == "Let-Box":
            visit = visit.moving(step.binds, _unboxed(visit.distance(value.usage), value.type))
        elif step.rule == "Let-Tensor":
            distance = visit.distance(value.usage)
            if distance == 1 and all(x.stepped for x in step.binds):
                # The parts' distances are whole and add up to at most 1, so only one moves.
                rests = (_rest(reader, visit.moving([x], ONE), at + 1) for x in step.binds)
                return in_turn([*draws, (one_of(rests), 1)])
            visit = visit.moving(step.binds, distance)
        elif step.rule != "Let":
            return None
    return in_turn([*draws, (reader.cost(visit.at(result)), 1)])


def _rest(reader: Reader, visit: Visit, start: int) -> Cost | None:
    """Variables that are not used again are forgotten, so that the choices meet again."""
    later = visit.node.premises[start:]
    moved = {x: d for x, d in visit.moved.items() if any(x in step.usage for step in later)}
    rest = replace(visit, moved=moved)
    return reader.once(rest, start, lambda: _block(reader, rest, start))


def _branches(reader: Reader, visit: Visit) -> Cost | None:
    """The maximum is taken here, and not over whole paths: an earlier draw may pick the branch."""
    subject, *branches = visit.node.premises
    if (holds := dict(visit.decided).get(visit.node)) is not None:
        branches = [branches[not holds]]
    inner = visit.moving(visit.node.binds, visit.distance(subject.usage))
    return one_of(reader.cost(inner.at(branch)) for branch in branches)


def _repeated(reader: Reader, visit: Visit) -> Cost | None:
    """A loop's step is given its public state. That of `advanced` has it among its arguments."""
    node = visit.node
    state = [Argument()] * (node.rule == "loop")
    return in_turn([(reader.cost(visit.at(node.premises[-1], *state)), node.repeats)])


def _for(reader: Reader, visit: Visit) -> Cost | None:
    if not reader.sharp:
        return _repeated(reader, visit)
    body = visit.at(visit.node.premises[-1])
    return in_turn(
        (reader.cost(replace(body, decided=body.decided | sides)), n)
        for sides, n in sides_taken(visit.node).items()
    )


RULES: dict[str, Rule] = {
    "laplace": _laplace,
    "gaussian": _gaussian,
    "gaussian_zcdp": _gaussian,
    "select": _select,
    "top_k": _top_k,
    **dict.fromkeys(("Sub", "Ascribe", "Pure-Into-Graded", "approx", "account"), _restated),
    **dict.fromkeys(("Def", "Let-Var"), _name),
    **dict.fromkeys(("Var", "Public-Var"), _parameter),
    "App": _application,
    "Fun": _function,
    "Block": _block,
    **dict.fromkeys(("If", "Case"), _branches),
    **dict.fromkeys(("loop", "advanced"), _repeated),
    "For": _for,
    **table_parts.RULES,
}
"""By the name of the typing rule. Any other node pays by its type and usage."""
