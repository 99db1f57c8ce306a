"""The work on a block of rows that is the same in several passes, and so is done once and kept."""

from __future__ import annotations

from collections.abc import Sequence, Set
from dataclasses import replace

from fuzzc.ir.nodes import Aggregate, Node, Relational, Run, Window, in_order
from fuzzc.ir.steps import Body, Repeat, Scan, scans_by_table

_COSTLY = Window, Relational, Aggregate


def hoisted(setup: Body, release: Body) -> tuple[Body, Body]:
    """The same steps, with those that a scan keeps at its start.

    A scan in a loop keeps all that it can. The other passes over some people keep what they have
    in common, if that bounds, joins or sums their rows.
    """
    loops = [x for x in release.nested() if isinstance(x, Repeat) and _steps(x) > 1]
    looped = {id(x) for loop in loops for x in loop.body.nested()}
    kept: dict[int, Set[Node]] = {}
    for table, scans in scans_by_table(setup, release).items():
        kept |= {id(x): invariant_steps(x) for x in scans if id(x) in looped}
        others = [x for x in scans if id(x) not in looped]
        if table.has_people and others[1:]:
            common = common_steps(others)
            if any(isinstance(node.op, _COSTLY) for node in common):
                kept |= dict.fromkeys(map(id, others), common)

    def rewritten(body: Body) -> Body:
        steps = list(body.steps)
        for at, step in enumerate(steps):
            if isinstance(step, Repeat):
                steps[at] = replace(step, body=rewritten(step.body))
            elif isinstance(step, Scan) and (first := kept.get(id(step))):
                rest = (x for x in step.body.steps if not (isinstance(x, Node) and x in first))
                own = Body((*in_order(first), *rest), step.body.free)
                steps[at] = replace(step, body=own, invariant=len(first))
        return Body(tuple(steps), body.free)

    return rewritten(setup), rewritten(release)


def common_steps(scans: Sequence[Scan]) -> set[Node]:
    return set.intersection(*map(invariant_steps, scans))


def invariant_steps(scan: Scan) -> set[Node]:
    """Those that depend on the rows and on nothing that a loop or a draw changes."""
    invariant: set[Node] = set()
    for step in scan.body.steps:
        if isinstance(step, Node) and step.scopes == {scan.cursor}:
            own = (need for need in step.needs if scan.cursor in need.scopes)
            if all(need in invariant for need in own):
                invariant.add(step)
    return invariant


def _steps(repeat: Repeat) -> int:
    assert isinstance(op := repeat.run.op, Run)
    return op.loop.steps
