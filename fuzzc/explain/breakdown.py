"""For each rule, the parts that its cost is made of and how they combine."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from fuzzc.accounting.amounts import INFINITY, ZERO
from fuzzc.diagnostics import Span
from fuzzc.explain.quoting import counted
from fuzzc.explain.tracing import MOVED, Argument, Visit, block_env, called, meaning, settled
from fuzzc.figures import show_up
from fuzzc.typing.metrics.types import Distribution

_ADDING = ("+", "-", "Tensor", "Vector", "union")
_SHARING = ("With", "Record")


class CostPart(NamedTuple):
    """Something that spends, and the text to show for it."""

    span: Span
    visit: Visit


@dataclass(frozen=True)
class Breakdown:
    """The parts in sequence, or only the `largest`, and that `repeats` times.

    If the rule `converts` that amount into another, its notes say how.
    """

    parts: Sequence[CostPart] = ()
    notes: tuple[str, ...] = ()
    largest: bool = False
    repeats: int = 1
    converts: bool = False


def sequence(visit: Visit) -> list[CostPart]:
    """The draws of a run of binds. Anything else is a sequence of one."""
    visit = settled(visit)
    if visit.node.rule != "Block":
        return [CostPart(visit.node.span, visit)]
    env, (*steps, result) = block_env(visit), visit.node.premises
    parts = [CostPart(x.span, Visit(x.premises[0], env)) for x in steps if x.rule == "Bind"]
    last = Visit(result, env)
    if settled(last).node.rule != "Return" or any(env.reach(result.usage)):
        parts.append(CostPart(result.span, last))
    return parts


def breakdown(visit: Visit) -> Breakdown:
    visit = settled(visit)
    while visit.node.rule == "App":
        visit = called(visit)
        if visit.node.rule == "Fun":
            return Breakdown(sequence(visit))
        visit = settled(visit)
    node = visit.node
    if target := meaning(visit):
        return Breakdown(sequence(target))
    match node.rule:
        case "Block":
            return Breakdown(sequence(visit))
        case "If" | "Case":
            return _branches(visit)
        case "For":
            note = f"the rows below, once for each of {counted(node.repeats, 'key')}"
            return Breakdown(sequence(visit.at(node.premises[0])), (note,), repeats=node.repeats)
        case "loop":
            step = sequence(visit.at(node.premises[-1], Argument()))
            note = f"the rows below, {counted(node.repeats, 'time')}"
            return Breakdown(step, (note,), repeats=node.repeats)
        case "group_by" | "group_on" | "discover" | "subsample":
            return _on_parts_of_a_table(visit)
        case "advanced" if len(visit.arguments) == 2:
            data = Argument(visit.arguments[1].reach.one_step())
            step = sequence(Visit(node.premises[0], visit.env, (Argument(), data)))
            return Breakdown(step, node.notes, converts=True)
        case "approx":
            return Breakdown(sequence(visit.at(node.premises[0])), node.notes, converts=True)
        case "account":
            steps = {x: reach.one_step() for x, reach in visit.env.weights.items()}
            inner = Visit(node.premises[0], replace(visit.env, weights=steps))
            return Breakdown(sequence(inner), node.notes, converts=True)
        case "Pure-Into-Graded":
            return _converted(visit)
        case rule if rule in _ADDING + _SHARING:
            return _operands(visit, largest=rule in _SHARING)
    return _leaf(visit)


def _branches(visit: Visit) -> Breakdown:
    subject, *branches = visit.node.premises
    env = visit.env.weighing(visit.node.binds, visit.env.reach(subject.usage))
    parts = [CostPart(x.span, settled(Visit(x, env, visit.arguments))) for x in branches]
    return Breakdown(parts, ("one branch runs, so the costlier counts",), largest=True)


def _on_parts_of_a_table(visit: Visit) -> Breakdown:
    node, notes = visit.node, visit.node.notes
    reach = visit.env.reach(node.premises[0].usage)
    converts = node.rule in ("discover", "subsample")
    body = visit.at(node.premises[-1], Argument(reach.one_step() if converts else reach))
    if node.repeats > 1:
        times = f"{node.repeats:,}"
        notes = (
            f"a person counts in at most {times} groups: the rows below, {times} times",
            *notes,
        )
    elif node.rule != "subsample":
        notes = ("the groups are disjoint, so the rows below count once", *notes)
    return Breakdown(sequence(body), notes, repeats=node.repeats, converts=converts)


def _converted(visit: Visit) -> Breakdown:
    """The rule charges for one step of the most sensitive variable, so the parts follow that."""
    pure, notes, weights = visit.node.premises[0], visit.node.notes, visit.env.weights
    moved = [x for x, _ in pure.usage.items() if x in weights and weights[x].alone]
    followed = max(moved, key=lambda x: pure.usage[x], default=None)
    if followed is None:
        return Breakdown(notes=notes)
    finite = [(x, r) for x, r in pure.usage.items() if x.stepped and r != INFINITY]
    dearest, epsilon = max(finite, key=lambda use: use[1], default=(followed, ZERO))
    if epsilon > pure.usage[followed]:
        notes += (f"that is its cost to `{dearest.name}`, and one grade covers every variable",)
    parts = sequence(Visit(pure, replace(visit.env, weights={followed: MOVED})))
    inner = Breakdown(parts)
    if len(parts) == 1 and parts[0].span == visit.node.span:  # the same text needs no second row
        inner = breakdown(parts[0].visit)
    return replace(inner, notes=inner.notes + notes, converts=True)


def _operands(visit: Visit, *, largest: bool) -> Breakdown:
    """Only for plain values: a distribution among the parts has a cost of another kind."""
    visits = [visit.at(premise) for premise in visit.node.premises]
    parts = [CostPart(each.node.span, each) for each in visits if any(each.outcome()[0])]
    if len(parts) < 2 or any(isinstance(each.outcome()[1], Distribution) for each in visits):
        return Breakdown()
    return Breakdown(parts, ("the largest part counts",) * largest, largest)


def _leaf(visit: Visit) -> Breakdown:
    node = visit.node
    if node.rule == "Return" and visit.cost().distance == INFINITY:
        return Breakdown(notes=("this is returned without noise",))
    if node.noise and not visit.cost().graded:
        moves = visit.env.reach(node.premises[0].usage).counted
        if moves not in (0, 1):
            extent = "without bound" if moves == INFINITY else f"by up to {show_up(moves)}"
            return Breakdown(notes=(f"its argument moves {extent}",))
    return Breakdown()
