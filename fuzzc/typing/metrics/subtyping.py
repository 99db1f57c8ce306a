"""`T` is a subtype of `U` when each value of `T` is one of `U`, and no distance grows."""

from collections.abc import Iterable

from fuzzc.ir.shapes import KeyShape
from fuzzc.typing.core.static_keys import as_key
from fuzzc.typing.metrics import divergences
from fuzzc.typing.metrics.divergences import CERTAIN
from fuzzc.typing.metrics.types import (
    DATE,
    DATETIME,
    INT,
    NEVER,
    REAL,
    Box,
    Ceil,
    Discovered,
    Distribution,
    Function,
    Product,
    Record,
    Sum,
    Table,
    Type,
    Vector,
    key_type,
    opened,
    unrounded,
)


def is_subtype(a: Type, b: Type) -> bool:
    if a is b or a == NEVER:
        return True
    match a, b:
        case (Box(), _) | (_, Box()):
            (r, inner), (s, other) = opened(a), opened(b)
            return r >= s and is_subtype(inner, other)
        case _, Ceil(inner):  # rounding up changes nothing when distances are whole already
            return a.stepped and is_subtype(unrounded(a), inner)
        case Ceil(inner), _:
            return is_subtype(inner, b)
        case Product(), Product():
            alike = a.tensor == b.tensor and len(a.parts) == len(b.parts)
            return alike and all(map(is_subtype, a.parts, b.parts))
        case Record(mine), Record(theirs):
            alike = mine.keys() == theirs.keys()
            return alike and all(is_subtype(mine[name], theirs[name]) for name in mine)
        case Sum(), Sum():
            return is_subtype(a.left, b.left) and is_subtype(a.right, b.right)
        case Function(), Function():
            takes = a.scale <= b.scale and is_subtype(b.parameter, a.parameter)
            return takes and is_subtype(a.result, b.result)
        case Table(), Table():
            return _fits_unit(a, b) and a.step <= b.step and is_subtype(a.row, b.row)
        case Vector(), Vector():
            return a.norm <= b.norm and a.keys == b.keys and is_subtype(a.item, b.item)
        case Distribution(), Distribution():
            fits = a.kind is CERTAIN or (a.kind is b.kind and divergences.within(a.grade, b.grade))
            return fits and is_subtype(a.item, b.item)
        case Discovered(), Discovered():
            return _same_keys(a, b) and is_subtype(a.item, b.item)
    return a == b or (a, b) in ((INT, REAL), (DATE, DATETIME))


def _same_keys(a: Discovered, b: Discovered) -> bool:
    """But for the order of a record's fields."""
    return key_type(a.key) == key_type(b.key)


def _fits_unit(a: Table, b: Table) -> bool:
    """Whether `a` is a bag if `b` is, and otherwise answers to every name that `b` gives its id."""
    return (
        a.members == b.members and a.id_names >= b.id_names and bool(a.id_names) == bool(b.id_names)
    )


def join(a: Type, b: Type) -> Type | None:
    """The least common type, if there is one."""
    if isinstance(a, Function) and isinstance(b, Function):
        return _join_functions(a, b)
    if is_subtype(b, a):
        return a
    if is_subtype(a, b):
        return b
    match a, b:
        case (Box(), _) | (_, Box()):
            (r, mine), (s, theirs) = opened(a), opened(b)
            return (inner := join(mine, theirs)) and Box(min(r, s), inner)
        case (Ceil(), _) | (_, Ceil()):
            inner = join(unrounded(a), unrounded(b))
            return Ceil(inner) if inner and a.stepped and b.stepped else inner
        case Product(), Product() if a.tensor == b.tensor and len(a.parts) == len(b.parts):
            parts = _join_each(a.parts, b.parts)
            return Product(a.tensor, parts) if parts else None
        case Record(), Record() if a.fields.keys() == b.fields.keys():
            parts = _join_each(a.fields.values(), map(b.fields.__getitem__, a.fields))
            return Record(dict(zip(a.fields, parts, strict=True))) if parts else None
        case Sum(), Sum():
            parts = _join_each((a.left, a.right), (b.left, b.right))
            return Sum(*parts) if parts else None
        case Table(), Table() if a.members == b.members:
            return _join_tables(a, b)
        case Vector(), Vector() if a.keys == b.keys:
            return (item := join(a.item, b.item)) and Vector(max(a.norm, b.norm), a.keys, item)
        case Distribution(), Distribution():
            return _join_distributions(a, b)
        case Discovered(), Discovered() if _same_keys(a, b):
            return (item := join(a.item, b.item)) and Discovered(a.key, item)
    return None


def common_key(first: KeyShape, others: Iterable[KeyShape]) -> KeyShape | None:
    """The least shape that keys of all these shapes have, if there is one."""
    common: Type | None = key_type(first)
    for other in others:
        common = common and join(common, key_type(other))
    return None if common is None else as_key(common.shape)


def _join_each(first: Iterable[Type], second: Iterable[Type]) -> tuple[Type, ...] | None:
    joined = list(map(join, first, second))
    found = tuple(part for part in joined if part)
    return found if len(found) == len(joined) else None


def _join_tables(a: Table, b: Table) -> Type | None:
    row, names = join(a.row, b.row), a.id_names & b.id_names
    if row is None or (not names and a.person != b.person):
        return None
    person = next((x for x in (a.person, b.person, *sorted(names)) if x in names), None)
    return Table(row, person, a.members, max(a.step, b.step), names - {person})


def _join_functions(a: Function, b: Function) -> Type | None:
    """The parameter is public only if both say so, or an export could pass a leak off as one."""
    narrower = a.parameter if is_subtype(a.parameter, b.parameter) else b.parameter
    result = join(a.result, b.result)
    if result is None or not is_subtype(narrower, a.parameter):
        return None
    variable = a.variable if a.scale >= b.scale else b.variable
    return Function(max(a.scale, b.scale), narrower, result, a.public and b.public, variable)


def _join_distributions(a: Distribution, b: Distribution) -> Type | None:
    item = join(a.item, b.item)
    if a.kind is CERTAIN:
        return item and Distribution(b.kind, b.grade, item)
    if b.kind is CERTAIN:
        return item and Distribution(a.kind, a.grade, item)
    if item is None or a.kind is not b.kind:
        return None
    return Distribution(a.kind, tuple(map(max, a.grade, b.grade)), item)
