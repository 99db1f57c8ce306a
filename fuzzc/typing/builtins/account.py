"""`account`, which restates a computation's cost as the accountant finds it."""

from fuzzc.accounting.amounts import INFINITY, show
from fuzzc.typing.checking import blocks, static_arguments
from fuzzc.typing.checking.builtin_calls import Use, builtin
from fuzzc.typing.metrics import rules
from fuzzc.typing.metrics.derivation import Derivation
from fuzzc.typing.metrics.divergences import DP
from fuzzc.typing.metrics.types import Distribution
from fuzzc.typing.wording import blame
from fuzzc.typing.wording.printing import show_kind


def _account(use: Use) -> Derivation:
    """The grade covers one step of any stepped variable, so the usage counts those steps."""
    from fuzzc.typing.accounting.bounds import KINDS, Accounted, accounts_of, epsilon_of
    from fuzzc.typing.accounting.totals import own_delta_up

    (delta,), m = use.statics, blocks.distribution(use.checker, use.value(0))
    assert isinstance(m.type, Distribution)
    if m.type.kind not in KINDS:
        hint = "only differential privacy can be accounted: use `laplace` or `gaussian_zcdp`"
        raise use.checker.mismatch(m, "a `Dist`, a `DP` or a `ZCDP`", hint)
    accounts = accounts_of(m, delta)
    for account in accounts:
        if account.epsilon == INFINITY:
            title = f"no ε can be proved for `{account.variable.name}` at δ = {show(delta)}"
            hint = "raise δ, which is the total, or spend less in the marked steps"
            if account.cost and (own := own_delta_up(account.cost)):
                hint = f"the steps inside have a δ of their own, {show(own)} in all: {hint}"
            raise blame.too_costly("no-epsilon", title, use.span, hint, m)
    type_ = Distribution(DP, (epsilon_of(accounts), delta), m.type.item)
    _, usage = rules.pure_into_graded(m.usage)
    note = f"accounting turns {show_kind(m.type)} into {show_kind(type_)}"
    term = use.conclude(type_, usage, [m], claims=True).term
    return Accounted("account", use.span, type_, usage, term, (m,), (note,), accounts=accounts)


BUILTINS = (builtin("account", [static_arguments.DELTA], {"m": None}, _account),)
