"""Fitting an expression to a type: freely by subtyping, or by a conversion that its usage pays."""

from collections.abc import Sequence
from dataclasses import replace

from fuzzc.accounting.amounts import ONE, Amount, ratio, show
from fuzzc.diagnostics import CompileError, Label, Source, Span, refusal
from fuzzc.typing.core import terms
from fuzzc.typing.metrics import rules
from fuzzc.typing.metrics.derivation import Derivation
from fuzzc.typing.metrics.divergences import CERTAIN, PURE, Divergence
from fuzzc.typing.metrics.subtyping import is_subtype, join
from fuzzc.typing.metrics.types import (
    NORM_NAMES,
    Aliases,
    Box,
    Ceil,
    Distribution,
    Norm,
    Record,
    Table,
    Type,
    Vector,
    nesting,
    renested,
    unrounded,
)
from fuzzc.typing.metrics.usage import UNUSED, Usage
from fuzzc.typing.wording import blame
from fuzzc.typing.wording.advice import advice
from fuzzc.typing.wording.printing import show_kind, show_type


def retyped(rule: str, given: Derivation, type_: Type, usage: Usage, *notes: str) -> Derivation:
    """The same value at another type."""
    return Derivation(rule, given.span, type_, usage, given.term, (given,), notes)


def coerce(given: Derivation, wanted: Type, aliases: Aliases) -> Derivation:
    """Fit `given` to `wanted`, or say why it does not fit."""
    fitted = convert(given, wanted)
    if fitted is not None:
        return fitted
    if isinstance(found := unbox(given).type, Distribution) and isinstance(wanted, Distribution):
        _require_grade(unbox(given), found, wanted)
    raise mismatch(given, f"`{show_type(wanted, aliases)}`", aliases, wanted)


def convert(given: Derivation, wanted: Type) -> Derivation | None:
    """Conversions apply only here, to a whole expression: subtyping makes none under a type."""
    found = given.type
    if found is wanted or (not isinstance(found, Record) and found == wanted):
        return given
    if isinstance(wanted, Box):
        if isinstance(found, Box) and found.scale == wanted.scale and is_subtype(found, wanted):
            return retyped("Sub", given, wanted, given.usage)
        inner = convert(given, wanted.inner)
        return inner and box(inner, wanted.scale)
    if isinstance(found, Box):
        return convert(unbox(given), wanted)
    if is_subtype(found, wanted):
        return retyped("Sub", given, wanted, given.usage)
    match unrounded(found), wanted:
        case _, Ceil(target):
            inner = convert(given, target)
            return inner and round_up(inner)
        case Vector(norm), Vector(target_norm) if norm > target_norm:
            return convert(renorm(given, target_norm), wanted)
        case Table(step=step), Table(step=smaller) if step > smaller:
            return convert(in_steps_of(given, smaller), wanted)
        case Distribution(kind), Distribution(graded) if kind is PURE and graded.from_pure:
            return convert(into_kind(given, graded), wanted)
    return None


def fits_in_public(found: Type, wanted: Type) -> bool:
    """Whether a public value of one type can stand for the other: it has no usage to pay with."""
    nowhere = Span(Source("", ""), 0, 0)
    return (
        convert(Derivation("Var", nowhere, found, UNUSED, terms.Literal(None)), wanted) is not None
    )


def box(given: Derivation, scale: Amount) -> Derivation:
    """!I."""
    return retyped("Box", given, Box(scale, given.type), given.usage.scaled(scale))


def unbox(given: Derivation) -> Derivation:
    """!E, wherever a boxed value is used as its contents."""
    while isinstance(found := given.type, Box):
        given = retyped("Unbox", given, found.inner, given.usage.scaled(ratio(ONE, found.scale)))
    return given


def round_up(given: Derivation) -> Derivation:
    note = "distances are rounded up to whole steps"
    return retyped("Ceil", given, Ceil(given.type), rules.ceil(given.usage), note)


def renorm(given: Derivation, norm: Norm) -> Derivation:
    """A vector under `norm`, paying if that makes distances larger."""
    vector = unrounded(given.type)
    assert isinstance(vector, Vector)
    if vector.norm <= norm:
        return given
    factor = rules.norm_factor(vector.norm, norm, len(vector.keys))
    note = f"{NORM_NAMES[vector.norm]} to {NORM_NAMES[norm]} scales usage by {show(factor)}"
    renormed = Vector(norm, vector.keys, vector.item)
    return retyped("Norm", given, renormed, given.usage.scaled(factor), note)


def renorm_nested(given: Derivation, norm: Norm) -> Derivation:
    """As `renorm`, and the vectors inside it too."""
    given = renorm(given, norm)
    if (factor := rules.nested_factor(given.type, norm)) == 1:
        return given
    note = f"measuring the inner vectors as {NORM_NAMES[norm]} scales usage by {show(factor)}"
    renormed = renested(given.type, norm, nesting(given.type)[1])
    return retyped("Norm", given, renormed, given.usage.scaled(factor), note)


def in_steps_of(given: Derivation, step: int) -> Derivation:
    """A `bag[k]` as one whose steps are smaller. Any other value stays as it is."""
    table = given.type
    if not isinstance(table, Table) or table.step <= step:
        return given
    usage = rules.smaller_steps(given.usage, table.step, step)
    note = f"one step is up to {table.step} rows"
    return retyped("Rows", given, replace(table, step=step), usage, note)


def into_kind(given: Derivation, kind: Divergence) -> Derivation:
    """A distribution as one of `kind`, at the least grade."""
    found = given.type
    assert isinstance(found, Distribution)
    if found.kind is kind:
        return given
    if found.kind is CERTAIN:
        return retyped("Sub", given, Distribution(kind, kind.least, found.item), given.usage)
    if found.kind is not PURE or kind.from_pure is None:
        raise _mixed(given, found.kind, kind)
    epsilon, usage = rules.pure_into_graded(given.usage)
    graded = Distribution(kind, kind.from_pure(epsilon), found.item)
    note = f"a Dist with ε = {show(epsilon)} stands for a {show_kind(graded)}"
    return retyped("Pure-Into-Graded", given, graded, usage, note)


def common_kind(distributions: Sequence[Derivation]) -> Divergence:
    """The one kind that all of these might become; `into_kind` refuses those that cannot."""
    kinds = [each.type.kind for each in distributions if isinstance(each.type, Distribution)]
    return max(kinds, key=lambda kind: (kind is not CERTAIN, kind is not PURE))


def unify(branches: Sequence[Derivation], what: str, aliases: Aliases) -> list[Derivation]:
    """Give alternatives their least common type, converting a `Dist` beside a graded one."""
    if all(isinstance(branch.type, Distribution) for branch in branches):
        kind = common_kind(branches)
        branches = [into_kind(branch, kind) for branch in branches]
    common = branches[0].type
    for branch in branches[1:]:
        joined = join(common, branch.type)
        if joined is None:
            labels = [Label(b.span, show_type(b.type, aliases)) for b in (branches[0], branch)]
            title = f"{what} have no common type"
            hint = f"for this one, {advice(branch.type, common)}"
            if isinstance(branch.type, Distribution) and not isinstance(common, Distribution):
                hint = "put `return` before the plain one"
            raise refusal("type-mismatch", title, branch.span, hint, tuple(labels))
        common = joined
    return [b if b.type is common else retyped("Sub", b, common, b.usage) for b in branches]


def mismatch(given: Derivation, wanted: str, aliases: Aliases, hint: str | Type) -> CompileError:
    """The hint is a repair, or a type that would do, from which one is worked out."""
    title = f"expected {wanted}, but this is `{show_type(given.type, aliases)}`"
    return refusal(
        "type-mismatch",
        title,
        given.span,
        hint if isinstance(hint, str) else advice(given.type, hint),
    )


def _require_grade(given: Derivation, found: Distribution, wanted: Distribution) -> None:
    if not is_subtype(found.item, wanted.item):
        return
    given = into_kind(given, wanted.kind)
    assert isinstance(given.type, Distribution)
    cost, allowed = show_kind(given.type), show_kind(wanted)
    title = f"this costs {cost}, but its type allows {allowed}"
    hint = f"spend less in the marked steps, or declare {cost}"
    raise blame.too_costly("over-grade", title, given.span, hint, given)


def _mixed(given: Derivation, found: Divergence, wanted: Divergence) -> CompileError:
    hint = "use mechanisms of one kind; only a Dist may stand for another, a DP or a ZCDP"
    if (found.name, wanted.name) == ("ZCDP", "DP"):
        hint = "turn the ZCDP part into a DP with `approx[d](...)`"
    elif (found.name, wanted.name) == ("DP", "ZCDP"):
        hint = (
            "use `gaussian_zcdp` here; or make the whole a DP, in any declared type too, with"
            " `approx[d](...)` around each ZCDP part"
        )
    elif wanted is PURE and found.from_pure:
        hint = f"declare the result as a {found.name}, or use only pure mechanisms"
    title = f"this is a {found.name} distribution, where a {wanted.name} is needed"
    return refusal("mixed-kinds", title, given.span, hint)
