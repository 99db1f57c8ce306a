"""How far a result with no noise moves, in the metric of its type."""

from __future__ import annotations

from fuzzc.accounting.amounts import INFINITY, Amount, whole_up
from fuzzc.ir.procedure import Result, Returned, returned
from fuzzc.ir.signature import Metric
from fuzzc.verify import norms
from fuzzc.verify.bounds import Bound, Join
from fuzzc.verify.measures import amount
from fuzzc.verify.sensitivity import Step


def sensitivity(step: Step, result: Result, metric: Metric) -> Amount:
    found = amount(step.analysis.worst(_distance(step, result, metric, 1)))
    return whole_up(found) if metric.rounded else found


def rounds_a_part(metric: Metric) -> bool:
    """Whether there is a `ceil` inside. `sensitivity` does not count its rounding."""
    return any(part.rounded or rounds_a_part(part) for part in metric.parts.values())


def _distance(step: Step, result: Result, metric: Metric, depth: int) -> Bound:
    """`depth` counts the axes around this part: the draws', and those of vectors."""
    bounds, leaves = step.bounds, list(returned(result))
    if all(step.moves(leaf.node) is bounds.zero for leaf in leaves):
        return bounds.zero
    if None in metric.parts:
        item, axis = _distance(step, result, metric.parts[None], depth + 1), leaves[0].axes[depth]
        if metric.power is None:
            return norms.largest(bounds, item, axis)
        return norms.norm(bounds, item, axis, metric.power)
    if isinstance(result, Returned):
        return step.moves(result.node) if len(result.axes) == depth else bounds.amount(INFINITY)
    if not isinstance(result, tuple | dict) or not metric.parts:
        return bounds.amount(INFINITY)
    named = result.items() if isinstance(result, dict) else enumerate(result)
    parts = [_distance(step, part, metric.parts[name], depth) for name, part in named]
    return bounds.joined(Join.LARGEST if metric.power is None else Join.SUM, parts)
