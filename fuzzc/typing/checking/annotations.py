"""Types as written, to the types that they mean."""

from __future__ import annotations

from fuzzc.accounting.amounts import INFINITY, ONE
from fuzzc.diagnostics import CompileError, refusal
from fuzzc.frontend import syntax
from fuzzc.typing.checking import static_arguments
from fuzzc.typing.checking.checker import Checker
from fuzzc.typing.checking.folding import keys_of
from fuzzc.typing.checking.people_types import FORM, people
from fuzzc.typing.checking.scopes import Alias
from fuzzc.typing.core.static_keys import as_key
from fuzzc.typing.metrics import types
from fuzzc.typing.metrics.divergences import DIVERGENCES, Divergence
from fuzzc.typing.metrics.types import Norm, Type
from fuzzc.typing.wording.foreign_names import TYPES, spelling_of
from fuzzc.typing.wording.spelling import nearest, unknown_name

_SCALARS = {
    **dict.fromkeys(("real", "ℝ"), types.REAL),
    **dict.fromkeys(("int", "ℕ"), types.INT),
    **dict.fromkeys(("bool", "𝔹"), types.BOOL),
    "str": types.STR,
    "date": types.DATE,
    "datetime": types.DATETIME,
    "unit": types.UNIT,
}
_NORMS = {name: norm for norm, name in types.NORM_NAMES.items()}
_STATICS = {
    **dict.fromkeys(("ceil", "bag", "set"), ()),
    **dict.fromkeys(_NORMS, ("K",)),
    "users": ("id",),
    "people": (),
    "discovered": ("key",),
    **{name: kind.grade_names for name, kind in DIVERGENCES.items()},
}
_STEP = static_arguments.whole("k")
_SCALE = static_arguments.number("r", "at least 0", lambda r: r >= 0, lambda r: r * ONE)


def resolve(checker: Checker, written: syntax.Type) -> Type:
    checker.progress.descend(written.span)
    found: Type
    match written:
        case syntax.Name():
            found = _named(checker, written)
        case syntax.RecordType(_, fields):
            found = types.Record({name.text: resolve(checker, part) for name, part in fields})
        case syntax.Constructed():
            found = _constructed(checker, written)
    checker.progress.depth -= 1
    return checker.progress.measured(found, written.span)


def _named(checker: Checker, name: syntax.Name) -> Type:
    if isinstance(alias := checker.scope.find(name, is_type=True), Alias):
        return alias.type
    if name.text in _SCALARS:
        return _SCALARS[name.text]
    if name.text in _STATICS:
        raise _misapplied(name.text, name)
    own = list(checker.scope.names(is_type=True))
    hint = nearest(name.text, own) or spelling_of(name.text, TYPES)
    raise unknown_name(name, "type", [*own, *_SCALARS], hint)


def _constructed(checker: Checker, written: syntax.Constructed) -> Type:
    head = written.head
    if head == "owned":
        hint = "write it directly inside `people {...}`, after the table that owns its rows"
        raise refusal("bad-type", "an `owned` table has no owner here", written.span, hint)
    if head == "discovered" and len(written.parts) == 2:
        return _discovered(checker, written)
    if head.isidentifier() and head != "public":
        _require_constructor(written)
    if head == "people":
        return people(written, lambda part: resolve(checker, part))
    parts = [resolve(checker, part) for part in written.parts]
    first = parts[0]
    match head:
        case "-o" | "->":
            scale, parameter = types.opened(types.boxed(INFINITY, first) if head == "->" else first)
            return types.Function(scale, parameter, parts[1], public=scale == INFINITY)
        case "*" | "&":
            return types.Product(head == "*", tuple(parts))
        case "+":
            return types.Sum(*parts)
        case "?":
            return types.Sum(first, types.UNIT)
        case "!":
            scale_text = written.statics[0]
            return types.boxed(_SCALE.read(checker.static(scale_text), scale_text.span), first)
        case "public":
            return types.boxed(INFINITY, first)
        case "ceil" | "⌈":
            return _ceil(first, written)
        case "bag" | "set":
            steps = [_STEP.read(checker.static(k), k.span) for k in written.statics]
            return types.Table(first, step=max(steps, default=1))
        case "users":
            return types.Table(first, _word(written))
        case "discovered":
            raise _misapplied(head, written)
    if head in _NORMS:
        return _vector(checker, _NORMS[head], first, written)
    return _distribution(checker, DIVERGENCES[head], first, written)


def _require_constructor(written: syntax.Constructed) -> None:
    if written.head not in _STATICS:
        head = syntax.Name(written.span, written.head)
        raise unknown_name(head, "type constructor", _STATICS, spelling_of(head.text, TYPES))
    stepped = written.head in ("bag", "set") and len(written.statics) == 1
    if len(written.statics) != len(_STATICS[written.head]) and not stepped:
        raise _misapplied(written.head, written)


def _misapplied(head: str, written: syntax.Type) -> CompileError:
    statics = f"[{', '.join(_STATICS[head])}]" if _STATICS[head] else ""
    title = f"`{head}` is not written this way"
    hint = FORM if head == "people" else f"write `{head}{statics} T`, for a type T"
    return refusal("bad-type", title, written.span, hint)


def _word(written: syntax.Constructed) -> str:
    match written.statics[0]:
        case syntax.Name(_, text) | syntax.Constant(_, str(text)):
            return text
    raise _misapplied(written.head, written)


def _ceil(inner: Type, written: syntax.Type) -> Type:
    if types.nesting(inner)[1] != types.REAL or isinstance(inner, types.Ceil):
        title = "`ceil` applies to `real` or to a vector of reals"
        raise refusal("bad-type", title, written.span, "leave out the `ceil`")
    return types.Ceil(inner)


def _discovered(checker: Checker, written: syntax.Constructed) -> Type:
    key, item = written.parts
    plain = _SCALARS.get(key.text) if isinstance(key, syntax.Name) else None
    if (shape := as_key((plain or resolve(checker, key)).shape)) is None:
        title = "keys are numbers, strings, booleans or dates, or tuples or records of them"
        raise refusal("bad-type", title, key.span, "write `discovered[str * int] T`, say")
    return types.Discovered(shape, resolve(checker, item))


def _vector(checker: Checker, norm: Norm, item: Type, written: syntax.Constructed) -> Type:
    if norm is Norm.L2 and not types.is_number(types.nesting(item)[1]):
        raise refusal("bad-type", "a `vec2` holds numbers", written.span, "use `vec` or `vecmax`")
    keys = written.statics[0]
    return types.Vector(norm, keys_of(checker.static(keys), keys.span), item)


def _distribution(
    checker: Checker, kind: Divergence, item: Type, written: syntax.Constructed
) -> Type:
    grade = [
        static_arguments.number(name, "finite and at least 0", lambda x: 0 <= x < INFINITY).read(
            checker.static(part), part.span
        )
        for name, part in zip(kind.grade_names, written.statics, strict=True)
    ]
    return types.Distribution(kind, kind.stored(tuple(grade)), item)
