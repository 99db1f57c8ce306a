"""`people {...}`: the type as written, and taking one of its tables."""

from __future__ import annotations

from collections.abc import Callable

from fuzzc.diagnostics import CompileError, Span, refusal
from fuzzc.frontend import syntax
from fuzzc.ir.shapes import PeopleTable, Sort
from fuzzc.typing.core import terms
from fuzzc.typing.metrics.derivation import Derivation
from fuzzc.typing.metrics.types import Record, Table, Type, id_sort
from fuzzc.typing.wording import misuse
from fuzzc.typing.wording.spelling import listed, nearest

FORM = "write `people {a: users[id] A, b: owned[column, a.key] B}`"


def people(written: syntax.Constructed, resolve: Callable[[syntax.Type], Type]) -> Table:
    """A table with one row for each person, which holds that person's rows of every member."""
    (inside,) = written.parts
    if not isinstance(inside, syntax.RecordType) or not inside.fields:
        raise refusal("bad-type", "`people` is not written this way", written.span, FORM)
    rows: dict[str, Type] = {}
    members: list[PeopleTable] = []
    ids: list[Sort] = []
    for name, part in inside.fields:
        if isinstance(part, syntax.Constructed) and part.head == "owned":
            row, member = resolve(part.parts[0]), _owned(name.text, part)
            assert member.owner is not None
            table, key = member.owner
            if table not in rows:
                hint = "name a table that stands before this one"
                raise _bad(f"there is no earlier table `{table}`", part.span, hint)
            if _key_sort(row, member.column, part.span) != _key_sort(rows[table], key, part.span):
                title = f"`{member.column}` and `{table}.{key}` have different types"
                raise _bad(title, part.span, "give them one type")
        else:
            found = resolve(part)
            if not isinstance(found, Table) or found.person is None or found.members:
                raise _bad(f"`{name.text}` is neither `users` nor `owned`", part.span, FORM)
            row, member = found.row, PeopleTable(name.text, found.person)
            ids.append(_key_sort(row, member.column, part.span))
            if ids[-1] != ids[0]:
                title = f"this id is `{ids[-1].value}`, but the first table's is `{ids[0].value}`"
                raise _bad(title, part.span, "give all the ids one type")
        rows[name.text] = row
        members.append(member)
    own = Record({name: Table(row) for name, row in rows.items()})
    names = frozenset(x.column for x in members if x.owner is None) - {members[0].column}
    return Table(own, members[0].column, tuple(members), other_names=names)


def member(db: Derivation, type_: Table, written: syntax.Field) -> Derivation:
    """`db.orders` is each person's rows of that table.

    An `owned` table is named for its owner's id, and also answers to the column that links it.
    """
    name, members = written.label.text, {x.name: x for x in type_.members}
    if name not in members:
        hint = nearest(name, members) or listed("its tables", members)
        raise refusal("unknown-name", f"there is no table `{name}` here", written.label.span, hint)
    assert isinstance(type_.row, Record) and isinstance(own := type_.row.fields[name], Table)
    root = members[name]
    while root.owner is not None:
        root = members[root.owner[0]]
    names = (type_.id_names | {members[name].column}) - {root.column}
    table, person = Table(own.row, root.column, other_names=names), terms.Binder("person")
    rows = terms.Lambda(person, terms.Project(terms.Variable(person), name))
    term = terms.Primitive("flat_map", (None,), (db.term, rows), table.shape, written.span)
    return Derivation("Field", written.span, table, db.usage, term, (db,))


def _key_sort(row: Type, column: str, span: Span) -> Sort:
    if (sort := id_sort(row, column)) is None:
        title, hint = misuse.for_id(row, column)
        raise _bad(title, span, hint)
    return sort


def _owned(name: str, written: syntax.Constructed) -> PeopleTable:
    match written.statics:
        case (
            syntax.Name(_, column) | syntax.Constant(_, str(column)),
            syntax.Field(_, syntax.Name(_, table), key),
        ):
            return PeopleTable(name, column, (table, key.text))
    raise _bad("`owned` is not written this way", written.span, FORM)


def _bad(title: str, span: Span, hint: str) -> CompileError:
    return refusal("bad-type", title, span, hint)
