"""Privacy errors that say where a cost came from, read off the derivation."""

from collections.abc import Iterator
from fractions import Fraction
from itertools import islice

from fuzzc.accounting.amounts import INFINITY, show
from fuzzc.diagnostics import Diagnostic, Label, Span
from fuzzc.typing.metrics.derivation import Derivation, PrivacyError
from fuzzc.typing.metrics.types import Distribution, Function, Table
from fuzzc.typing.metrics.usage import Variable
from fuzzc.typing.wording.printing import show_kind

_MOST_LABELS = 8
_RELEASE_FIRST = "release the value with noise first (`bind y <- laplace[e](...);`) and use `y`"
_NOT_WHOLE = "declare a parameter's reals `ceil real` or `ceil vec2[K] real`; or use only `laplace`"
_CAPTURED = (
    "the function given here uses `{x}` from outside",
    f"use only the function's own parameter inside it, or {_RELEASE_FIRST}",
)
_CAUSES = {
    "Return": ("`{x}` is returned without noise", _RELEASE_FIRST),
    "Ceil": ("this needs distances in whole steps, and those of `{x}` are not", _NOT_WHOLE),
    "Pure-Into-Graded": ("a graded cost counts whole steps, and `{x}` has none", _NOT_WHOLE),
    "App": ("this call puts no bound on the effect of `{x}`", _RELEASE_FIRST),
    "loop": ("a loop's state is public, but this one starts from `{x}`", _RELEASE_FIRST),
    "Index": ("the key depends on `{x}`", _RELEASE_FIRST),
    **dict.fromkeys(
        ("join", "left_join"),
        (
            "one row of `{x}` can have any number of matches",
            'say how many it may have, as in `join["key", 1]`',
        ),
    ),
    "flat_map": (
        "one row of `{x}` can give any number of rows",
        "say how many it may give, as in `flat_map[3]`",
    ),
    **dict.fromkeys(
        ("least", "greatest"),
        ("one row of `{x}` can decide this", "use `quantile` or `bounds`, which add noise"),
    ),
    **dict.fromkeys(
        ("in_order", "running_sum"),
        (
            "one row of `{x}` can change the place of every other",
            "order each person's own rows, inside `per_user` or `each_user` on a `users` table",
        ),
    ),
    "above_threshold": ("the threshold depends on `{x}`", _RELEASE_FIRST),
    **dict.fromkeys(
        ("==", "!=", "<", "<=", ">", ">="),
        ("the least change in `{x}` can flip this comparison", _RELEASE_FIRST),
    ),
    **dict.fromkeys(
        ("*", "/"),
        (
            "only a static factor or divisor bounds the effect of `{x}`",
            f"make the other operand a constant, or {_RELEASE_FIRST}",
        ),
    ),
}
_PRIVATE_RIGHT = (
    "the right side of this join depends on `{x}`, and must be public",
    "to join two private tables, declare both in one `people {...}`, and join each person's own:"
    " `each_user(db, fun p => join[on](p.a, p.b))`",
)
_BOUND_AS_IT_IS = (
    "`return` reveals `{x}`: what it binds is public",
    "write `let y = ...;` for `bind y <- return ...;`, so that the value stays private",
)
_PRIVATE_KEYS = (
    "these keys depend on `{x}`, and must be public",
    "use `discover[e, d](db, key, body)`, which finds keys in private rows",
)
_PRIVATE_AMONG = (
    "the rows that are searched here depend on `{x}`, and must be public",
    "search a person's own rows inside `per_user` or `each_user`, or find the keys first with"
    " `discover`, and search `keys_of(found)`",
)
_UNCLIPPED = (
    "one row of `{x}` can add any amount to this",
    "use `sum[lo, hi]`, which clips each row",
)
_OVERFLOW = (
    "this takes the sensitivity in `{x}` past 1.8e308, which counts as no bound",
    "use a less extreme factor, divisor, bound or ε here, or scale the value after its release",
)
_BOTH_PRIVATE = (
    "both sides of this depend on private data",
    "release each side in its own `bind`, and combine those; for a mean, use `mean[e, lo, hi]`",
)
_BOUNDED = frozenset(
    {"+", "-", "total", "sum", "sum_l1", "sum_l2", "bound", "laplace", "geometric", "select"}
    | {"top_k", "Norm", "Group-Norm", "Repeat", "Widen", "Vector", "Tensor", "For", "Rows"}
)
"""These rules multiply a sensitivity by a finite amount, or add two."""

_OTHER_CAUSE = "a small change in `{x}` can move this without bound", _RELEASE_FIRST


def too_sensitive(
    code: str,
    title: str,
    span: Span,
    hint: str,
    derivation: Derivation,
    variable: Variable | None,
    otherwise: str = "",
) -> PrivacyError:
    """Refuse for a variable's sensitivity. An infinite one brings its own hint, and `otherwise`."""
    labels: list[Label] = []
    if variable is not None:
        for label, remedy in islice(_causes(derivation, variable), _MOST_LABELS):
            labels.append(label)
            hint = remedy + otherwise
            if remedy is _OVERFLOW[1]:
                title, hint = f"the sensitivity in `{variable.name}` is too large to hold", remedy
        labels = labels or _limited(_uses(derivation, variable))
    return PrivacyError(Diagnostic(code, title, span, hint, tuple(labels)), derivation)


def too_costly(
    code: str, title: str, span: Span, hint: str, derivation: Derivation
) -> PrivacyError:
    """Refuse for a grade, marking each step that adds to it."""
    labels = tuple(_limited(_graded_steps(derivation)))
    return PrivacyError(Diagnostic(code, title, span, hint, labels), derivation)


def _limited(labels: Iterator[Label]) -> list[Label]:
    found = list(islice(labels, _MOST_LABELS + 1))
    if len(found) > _MOST_LABELS:
        found[-1] = Label(found[-1].span, f"{found[-1].text}; any later ones are not shown")
    return found


def _causes(root: Derivation, variable: Variable | None) -> Iterator[tuple[Label, str]]:
    """Where the variable's sensitivity became infinite, followed into calls and patterns."""
    while variable is not None and (node := _first_unbounded(root, variable)):
        text, remedy = _BOUND_AS_IT_IS if _is_bound(root, node) else _cause(node, variable)
        yield Label(node.span, text.replace("{x}", variable.name)), remedy
        inner = (x for x in _passed_to(node) if x is not variable and _first_unbounded(root, x))
        variable = next(inner, None)


def is_returned(root: Derivation, variable: Variable) -> bool:
    """Whether it is a `return` that loses the bound on this variable."""
    node = _first_unbounded(root, variable)
    return node is not None and node.rule == "Return"


def _is_bound(root: Derivation, node: Derivation) -> bool:
    """Whether this is the `return` of a `bind y <- return ...`."""
    drawn = (step.premises[0].span for step in root.walk() if step.rule == "Bind")
    return node.rule == "Return" and node.span in drawn


def _first_unbounded(root: Derivation, variable: Variable) -> Derivation | None:
    node = next((node for node in root.walk() if node.usage[variable] == INFINITY), None)
    while node and (deeper := [p for p in node.supports if p.usage[variable] == INFINITY]):
        node = deeper[0]
    return node


def _cause(node: Derivation, variable: Variable) -> tuple[str, str]:
    functions = [premise for premise in node.premises if isinstance(premise.type, Function)]
    if node.rule.islower() and node.rule != "loop" and any(variable in f.usage for f in functions):
        return _CAPTURED
    if node.rule == "total" and isinstance(node.premises[0].type, Table):
        return _UNCLIPPED
    if node.rule in _BOUNDED or _is_scaled(node):
        return _OVERFLOW
    if node.rule in ("*", "/") and all(premise.usage for premise in node.premises):
        return _BOTH_PRIVATE
    if node.rule in ("join", "left_join") and variable in node.premises[1].usage:
        return _PRIVATE_RIGHT
    if node.rule == "is_in" and any(
        isinstance(x.type, Table) and variable in x.usage for x in node.premises
    ):
        return _PRIVATE_AMONG
    if node.rule == "group_on" and variable in node.premises[1].usage:
        return _PRIVATE_KEYS
    if node.binds or (functions and node.rule != "loop" and _passed_to(node)):
        return "`{x}` is passed on here", _RELEASE_FIRST
    return _CAUSES.get(node.rule, _OTHER_CAUSE)


def _is_scaled(node: Derivation) -> bool:
    """Whether this multiplies a sensitivity by a constant, or by that of a bounded function."""
    if node.rule == "App":
        callee = node.premises[0].type
        return isinstance(callee, Function) and callee.scale != INFINITY
    constants = {"*": node.premises, "/": node.premises[1:]}.get(node.rule, ())
    return any(isinstance(x.static, int | Fraction | float) for x in constants)


def _passed_to(node: Derivation) -> list[Variable]:
    """The variables that stand for a value which this node takes apart or hands to a function."""
    functions = (p.type for p in node.premises if isinstance(p.type, Function))
    return [*node.binds, *(f.variable for f in functions if f.variable and not f.public)]


def _uses(root: Derivation, variable: Variable) -> Iterator[Label]:
    """The releases that use the variable, or outside any release the uses themselves."""
    followed, seen, waiting = {variable}, set[Derivation](), [root]
    while waiting:
        node = waiting.pop()
        if node in seen:
            continue
        seen.add(node)
        used = [(x, r) for x, r in node.usage.items() if x in followed]
        if used and node.rule != "Fun":
            followed.update(node.binds)
        if used and (_is_release(node) or node.rule in ("Var", "Let-Var")):
            shares = ", ".join(f"{show(r)}-sensitive in `{x.name}`" for x, r in used)
            yield Label(node.span, shares)
        elif used and (scaled := _scaling(node, used[0][0])):
            yield Label(node.span, scaled)
        else:
            waiting.extend(reversed(node.supports))


def _scaling(node: Derivation, variable: Variable) -> str | None:
    """A note for a node that multiplies the sensitivity, which says more than the use below it."""
    below = [premise.usage[variable] for premise in node.supports if variable in premise.usage]
    if node.binds or len(below) != 1 or below[0] == node.usage[variable] or node.rule == "Block":
        return None
    return f"{show(node.usage[variable])}-sensitive in `{variable.name}`"


def _is_release(node: Derivation) -> bool:
    drawn = isinstance(node.type, Distribution)
    return drawn and (node.rule.islower() or node.rule in ("App", "For", "Pure-Into-Graded"))


def _graded_steps(root: Derivation) -> Iterator[Label]:
    seen, waiting = set[Derivation](), [root]
    while waiting:
        node = waiting.pop()
        if node in seen:
            continue
        seen.add(node)
        if not _is_release(node):
            waiting.extend(reversed(node.supports))
        elif isinstance(node.type, Distribution) and any(node.type.grade):
            yield Label(node.span, f"costs {show_kind(node.type)}")
