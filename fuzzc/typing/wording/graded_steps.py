"""What to do when a graded result is more than 1-sensitive, so that its grade counts many times.

`auto` mends that only where the excess arises in a mechanism's own argument. It cannot where data
that has already moved several steps, as a `bag[k]` has, is given to a body or to a definition.
"""

from collections.abc import Iterator

from fuzzc.accounting.amounts import INFINITY, Amount, show, whole_up
from fuzzc.accounting.calibration import group_delta_up
from fuzzc.typing.metrics.derivation import Derivation
from fuzzc.typing.metrics.divergences import DP, SD, ZCDP
from fuzzc.typing.metrics.types import Distribution, Function, Type

_AUTO = "give each `gaussian` or `gaussian_zcdp` `auto` as its last static argument"
_DECLARED = "declare the parameter `!1`: a graded cost is counted once for each declared step"
_ONE_STEP = ("Pure-Into-Graded", "account")
"""These rules are 1-sensitive whatever they are given."""


def for_guarantee(body: Derivation, result: Distribution, r: Amount) -> str:
    """For a function that promises nothing at its sensitivity r."""
    if not _passes_several_steps(body):
        return _at_the_mechanisms(body, result, r)
    if result.kind is not DP:
        return "use `gaussian_zcdp`, whose guarantee covers any number of steps"
    n = whole_up(r)
    epsilon, delta = result.grade
    while max(result.grade) < INFINITY and group_delta_up(epsilon / n, delta / n, whole_up(r)) >= 1:
        n *= 2
    converts = any(node.rule == "approx" for node in _graded(body))
    return (
        f"this cost is paid {show(whole_up(r))} times, whatever the width of its noise:"
        f" divide each ε and δ in it by {show(n)}" + f", and each ρ by {show(n * n)}" * converts
    )


def for_body(body: Derivation, result: Distribution, r: Amount) -> str:
    """For the function given to a built-in that takes only a 1-sensitive one."""
    if _passes_several_steps(body):
        return (
            "put `account[d](...)` around its body, with the total δ as d, to make it one step"
            + and_declared(body)
        )
    return _at_the_mechanisms(body, result, r)


def for_budget(body: Derivation, used: Amount) -> str | None:
    """For a function over its `!r`, where spending less or declaring more would not do."""
    result = _distribution(body.type)
    if result is not None and result.kind is SD and used >= 1:
        return "divide the argument of each `bernoulli`; for a table, declare less than `!1`"
    if result is None or not result.kind.graded or used == INFINITY:
        return None
    if used <= 1:
        return f"declare `!{show(used)}`: the budget of a {result.kind.name} is in its grade"
    repair = for_guarantee(body, result, used)
    if not _passes_several_steps(body):
        return f"{repair}, and allow at least `!1`"
    promised = result.kind.guarantee(result.grade, used)
    if promised is not None and promised.get("delta", 0) < 1:
        return f"declare `!{show(used)}`, and the grade is paid that many times"
    return f"{repair}; and declare `!{show(used)}`"


def and_declared(function: Derivation) -> str:
    """What else a repair that makes this function 1-sensitive needs."""
    type_ = function.type
    more = isinstance(type_, Function) and type_.declared and 1 < type_.scale < INFINITY
    return ", and declare the parameter `!1`" * more


def _at_the_mechanisms(body: Derivation, result: Distribution, r: Amount) -> str:
    if not any(_is_mechanism(node) and _moves_far(node) for node in _graded(body)):
        return _DECLARED
    divided = f"divide each mechanism's argument by {show(r)}"
    return (_AUTO if result.kind in (DP, ZCDP) else divided) + and_declared(body)


def _passes_several_steps(body: Derivation) -> bool:
    return any(
        _moves_far(given) and not _is_graded(given)
        for node in _graded(body)
        if not _is_mechanism(node)
        for premise in node.premises
        for given in (premise.premises[:1] if premise.rule.startswith("Let-") else ()) or [premise]
    )


def _graded(root: Derivation) -> Iterator[Derivation]:
    """The nodes through which a sensitivity reaches a graded result."""
    seen, waiting = {root}, [root]
    while waiting:
        node = waiting.pop()
        if _is_graded(node) and node.rule not in _ONE_STEP:
            yield node
            fresh = [child for child in node.supports if child not in seen]
            seen.update(fresh)
            waiting += fresh


def _is_graded(node: Derivation) -> bool:
    result = _distribution(node.type)
    return result is not None and result.kind.graded


def _distribution(type_: Type) -> Distribution | None:
    while isinstance(type_, Function):
        type_ = type_.result
    return type_ if isinstance(type_, Distribution) else None


def _is_mechanism(node: Derivation) -> bool:
    return node.noise is not None and not node.rule.startswith("discover")


def _moves_far(node: Derivation) -> bool:
    return any(1 < r < INFINITY for _, r in node.usage.items())
