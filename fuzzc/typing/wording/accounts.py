"""Messages that point an author to `account`."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from fractions import Fraction

from fuzzc.accounting.amounts import INFINITY, Amount, show
from fuzzc.diagnostics import CompileError, Diagnostic
from fuzzc.typing.metrics.derivation import Derivation
from fuzzc.typing.metrics.divergences import DP, ZCDP
from fuzzc.typing.metrics.subtyping import is_subtype
from fuzzc.typing.metrics.types import Distribution, Type
from fuzzc.typing.metrics.usage import Variable
from fuzzc.typing.wording.graded_steps import and_declared

_USUAL_DELTA = Fraction(1, 10**6)


def unaccounted_samples(exports: Iterable[Derivation]) -> Iterator[Diagnostic]:
    """A warning for each `subsample` of a `ZCDP` that is reached outside every `account`."""
    waiting, seen = list(exports)[::-1], set[Derivation]()
    while waiting:
        node = waiting.pop()
        if node in seen or node.rule == "account":
            continue
        seen.add(node)
        waiting += reversed(node.supports)
        type_ = node.type
        if node.rule == "subsample" and isinstance(type_, Distribution) and type_.kind is ZCDP:
            title = "sampling lowers the cost of a ZCDP only inside `account`"
            hint = "put `account[d](...)` around the whole computation, outside any loop"
            yield Diagnostic("unaccounted-sample", title, node.span, hint)


def offer_for_grade(error: CompileError, given: Derivation, wanted: Type) -> None:
    """For a distribution that is not the `DP` that is wanted."""
    found = given.type
    if (
        isinstance(found, Distribution)
        and isinstance(wanted, Distribution)
        and wanted.kind is DP
        and is_subtype(found.item, wanted.item)
    ):
        _offer(error, given, wanted.grade[0], wanted.grade[1], "which fits")


def offer_for_budget(error: CompileError, body: Derivation, x: Variable, allowed: Amount) -> None:
    """For a function that is more sensitive than `allowed`. A pure budget is offered a δ."""
    m = _result(body)
    if isinstance(m.type, Distribution) and x.stepped and m.usage[x] != INFINITY:
        budget = m.type.kind.guarantee(m.type.grade, allowed) or {}
        if "epsilon" in budget:
            epsilon, delta = budget["epsilon"], budget["delta"] or _USUAL_DELTA
            then = f"which fits ε = {show(epsilon)}: declare that, and `{x.name}` as `!1`"
            _offer(error, m, epsilon, delta, then)


def offer_for_export(error: CompileError, definition: Derivation) -> None:
    """For an export whose δ comes to 1."""
    then = "with no more noise" + and_declared(definition)
    _offer(error, _result(definition), INFINITY, _USUAL_DELTA, then)


def _result(node: Derivation) -> Derivation:
    while node.rule == "Fun":
        node = node.premises[0]
    return node


def _offer(error: CompileError, m: Derivation, epsilon: Amount, delta: Amount, then: str) -> None:
    """Put the offer before the error's own hint, if accounting proves at most this ε."""
    from fuzzc.typing.accounting.bounds import KINDS, accounts_of, epsilon_of

    if not isinstance(m.type, Distribution) or m.type.kind not in KINDS or not 0 < delta < 1:
        return
    accounts = accounts_of(m, Fraction(delta))
    proved = epsilon_of(accounts)
    if accounts and proved <= epsilon and proved != INFINITY:
        d, found = show(delta), error.diagnostic
        offer = f"`account[{d}](...)` around the computation proves DP[{show(proved)}, {d}], {then}"
        error.diagnostic = replace(found, hint=f"{offer}; or {found.hint}")
        error.args = (error.diagnostic,)
