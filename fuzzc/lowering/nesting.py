"""What Python and NumPy could not take of a lowered export: blocks or vectors nested too deep.

Python's other limits are kept elsewhere. Loops and the brackets of types are bounded before this,
and an expression is cut into steps long before it has too many brackets or operators.
"""

from __future__ import annotations

from fuzzc import limits
from fuzzc.diagnostics import Span, refusal
from fuzzc.ir.nodes import Node
from fuzzc.ir.procedure import Procedure, returned
from fuzzc.ir.steps import Body


def require_writable(procedure: Procedure, span: Span) -> None:
    depth = max(_depth(procedure.setup), _depth(procedure.release))
    if depth > limits.MAX_BLOCK_DEPTH:
        raise refusal(
            "too-large",
            f"{depth} passes over tables and loops run inside one another here",
            span,
            f"the limit is {limits.MAX_BLOCK_DEPTH}; a row function that counts or sums a table "
            "starts a pass, so work that out beforehand, for each key, with `group_by`",
        )
    # No operation need run along these: a result is spread over its vectors as it is copied out.
    axes = max((len(leaf.axes) for leaf in returned(procedure.result)), default=0)
    if axes > 1 + limits.MAX_AXES:
        raise refusal(
            "too-large",
            f"this result has {axes - 1} vectors inside one another",
            span,
            f"the limit is {limits.MAX_AXES}; nest fewer vectors and groups",
        )


def _depth(block: Body) -> int:
    inner = (step.body for step in block.steps if not isinstance(step, Node))
    return max((1 + _depth(body) for body in inner), default=0)
