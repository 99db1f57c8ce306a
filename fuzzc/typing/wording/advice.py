"""What to do with a value of one type where another is wanted. Every pair has an answer."""

from fuzzc.accounting.amounts import INFINITY, show
from fuzzc.ir.shapes import Keys, Sort
from fuzzc.typing.metrics import types
from fuzzc.typing.metrics.subtyping import is_subtype
from fuzzc.typing.metrics.types import (
    NEVER,
    UNIT,
    Discovered,
    Distribution,
    Function,
    Norm,
    Product,
    Record,
    Scalar,
    Sum,
    Table,
    Type,
    Vector,
)
from fuzzc.typing.wording.printing import show_field, show_keys, show_type

_ANY_KEYS = Keys(Sort.INT, range(0))

A_TABLE, A_RECORD = Table(NEVER), Record({})
A_VECTOR = Vector(Norm.MAX, _ANY_KEYS, NEVER)
NUMBERS = Vector(Norm.MAX, _ANY_KEYS, types.REAL)
"""These stand for any type of their kind."""

_INWARD = (
    "move the noise inward, to where each number is made, as in `group_by[K](db, key, fun g =>"
    " {inner})`"
)


def advice(found: Type, wanted: Type) -> str:
    found, wanted = _bare(found), _bare(wanted)
    return _wrapped(found, wanted) or _alike(found, wanted) or _unlike(found, wanted)


def counter(table: Type) -> str:
    """The built-in that counts a table of this kind."""
    return "count_users" if isinstance(table, Table) and table.person is not None else "count"


def for_noise(found: Type, wanted: Type) -> str:
    """For what a mechanism cannot take."""
    match _bare(found):
        case Vector(item=Vector() | Discovered() as nested):
            return for_noise(nested, wanted)
        case Vector(item=Record() | Product()):
            inner = "bind a <- laplace[e](...); bind b <- laplace[e](...); return {a = a, b = b}"
            return _INWARD.format(inner=inner)
        case Vector(item=Table() as group):
            return f"give `{counter(group)}` as the body of the group, or a function that sums it"
        case Vector(item=Distribution()):
            return "drop this mechanism, and draw each entry with `for k in K do ...`"
        case Discovered():
            return "move the noise inward, into the body: `fun g => laplace[e](count(g))`"
        case Record() | Product():
            return "release each part in its own `bind`, or make them one vector: `[a, b]`"
        case Vector(item=item) if types.is_number(item):
            return "use `laplace`, which takes reals"
        case Vector(item=item):
            return _for_each_entry(item, wanted)
        case Scalar(Sort.REAL):
            return "use `laplace`, which takes reals"
        case Scalar(Sort.BOOL):
            return "release the number that this tests, with noise, and compare after"
        case Distribution():
            return "drop this mechanism: what it is given is already noisy"
    return advice(found, wanted)


def _bare(type_: Type) -> Type:
    return types.unrounded(types.unboxed(type_))


def _wrapped(found: Type, wanted: Type) -> str | None:
    """One is the other behind a call, a draw or a `?`."""
    match found, wanted:
        case (Function(), Function()) | (Distribution(), Distribution()) | (Sum(), Sum()):
            return None
        case Function(), _:
            return "it is a function: give it the rest of its arguments"
        case _, Function():
            return "write a function, as in `fun x => ...`"
        case Distribution(), _:
            return "draw from it first, with `bind x <- ...;`"
        case Table(), Distribution():
            return f"count or sum it, and add noise: `laplace[e]({counter(found)}(db))`"
        case _, Distribution():
            return "add noise with a mechanism such as `laplace`, or write `return`"
        case Sum(_, right), _ if right in (UNIT, NEVER):
            return "it may be missing: give a default with `?? value`, or test it with `is_missing`"
        case Sum(), _:
            return "take it apart with `case x of inl a => ... | inr b => ...`"
        case _, Sum():
            return "write `inl(x)` for a value that is there, and `inr(())` for a missing one"
    return None


def _alike(found: Type, wanted: Type) -> str | None:
    """Both are of one kind, so the advice is about the first part in which they differ."""
    match found, wanted:
        case Scalar(mine), Scalar(theirs):
            return _between_sorts(mine, theirs)
        case Table(), Table():
            return _between_tables(found, wanted)
        case Function(r), Function(s) if r > s:
            extent = "unboundedly " if r == INFINITY else f"{show(r)}-"
            return f"it is {extent}sensitive: scale its result down, or allow more than {show(s)}"
        case Function(), Function():
            return "nothing is converted inside a function's type; write `fun x => f(x)`"
        case Record(mine), Record(theirs) if mine.keys() != theirs.keys():
            changes = ("add", theirs.keys() - mine.keys()), ("drop", mine.keys() - theirs.keys())
            return ", and ".join(
                f"{verb} " + ", ".join(f"`{name}`" for name in sorted(names))
                for verb, names in changes
                if names
            )
        case Record(mine), Record(theirs):
            for name in mine:
                if not is_subtype(mine[name], theirs[name]):
                    return f"for the field `{name}`, {advice(mine[name], theirs[name])}"
        case Product(tensor, mine), Product(other, theirs):
            if len(mine) != len(theirs):
                return f"give it {len(theirs)} parts"
            if tensor != other:
                return (
                    f"take it apart with `let`, and write `{'(a, b)' if other else '(| a, b |)'}`"
                )
        case Vector(keys=mine), Vector(keys=theirs) if len(theirs) and mine != theirs:
            return f"build it with the right keys: `[... for k in {show_keys(theirs)}]`"
        case Vector(item=mine), Vector(item=theirs) if not is_subtype(mine, theirs):
            return _for_each_entry(mine, theirs)
        case _ if type(found) is not type(wanted):
            return None
    for a, b in zip(types.parts_of(found), types.parts_of(wanted), strict=True):
        if not is_subtype(a, b):
            return f"for the `{show_type(a)}` inside it, {advice(a, b)}"
    return f"declare it as `{show_type(found)}`, or convert its parts one by one"


def _for_each_entry(mine: Type, theirs: Type) -> str:
    return f"use `map(v, fun x => ...)`, and for each entry, {advice(mine, theirs)}"


def _between_sorts(mine: Sort, theirs: Sort) -> str:
    match mine, theirs:
        case Sort.STR, Sort.DATE | Sort.DATETIME:
            return f'write `{theirs.value}("2024-01-31")`, or declare a column as `{theirs.value}`'
        case Sort.DATETIME, Sort.DATE:
            return "drop its time of day with `to_date`"
        case Sort.DATE, Sort.DATETIME:
            return "a `date` has no time of day: declare it `datetime`"
        case Sort.DATE | Sort.DATETIME, Sort.REAL | Sort.INT:
            return "compute on dates with `add_days`, `days_between`, `year` and the like"
        case Sort.REAL | Sort.INT, Sort.DATE | Sort.DATETIME:
            return 'write `date("2024-01-31")`, `add_days(d, n)`, or `year(d)` for the other side'
        case Sort.STR, Sort.REAL | Sort.INT:
            return "drop the quotes, read a number with `parse_real`, or join strings with `concat`"
        case Sort.BOOL, Sort.REAL | Sort.INT:
            return "write `if c then 1 else 0`; join conditions with `and`, `or` and `not`"
        case Sort.REAL, Sort.INT:
            return "make it whole with `round` or `floor`, or divide with `//`"
        case Sort.REAL | Sort.INT, Sort.BOOL:
            return "compare it, as in `x != 0`; a boolean is `true` or `false`"
        case Sort.UNIT, _:
            return "write a value in place of `()`"
        case _, Sort.BOOL:
            return 'compare it, as in `x == "yes"`; a boolean is `true` or `false`, without quotes'
        case _, Sort.STR:
            return "make it a string with `to_str`, or drop the quotes from what it must match"
    return f"write a value of type `{theirs.value}` in its place"


def _between_tables(found: Table, wanted: Table) -> str:
    if found.members and not wanted.members:
        return f"pick one of its tables, as in `db.{found.members[0].name}`, or use `each_user`"
    if found.person is not None and wanted.person is None:
        return (
            "a person may have any number of rows: use `bound[k]` or `per_user` first, or count"
            " people with `count_users`"
        )
    if found.person and not wanted.members and not wanted.id_names <= found.id_names:
        own, other = show_field(found.person), show_field(str(wanted.person))
        return f"here a person is one `{own}`: write `users[{own}]` for `users[{other}]`"
    if found.members != wanted.members or (wanted.person and not found.person):
        return f"declare the table as `{show_type(wanted)}`"
    match _bare(found.row), _bare(wanted.row):
        case Distribution(), _:
            return "move the mechanism out of the row function, onto a `count` or a `sum`"
        case Record(), Vector():
            return "make each row a vector first: `map(db, fun r => [r.a, r.b])`"
        case Record(fields), Scalar():
            return f"pick a column first: `map(db, fun r => r.{_column(found.row, wanted.row)})`"
        case Record(fields), Record(theirs) if fields.keys() > theirs.keys():
            return "keep only the columns that are wanted, with `map(db, fun r => {...})`"
        case Sum(), Scalar() | Vector() | Record():
            return "drop the missing values with `present`, or give a default with `?? value`"
        case Vector(), Scalar():
            return "pick an entry with `map`, or add up vectors with `sum_l1` or `sum_l2`"
        case Scalar(), Vector():
            return "add up numbers with `sum[lo, hi]`"
    return f"use `map(db, fun x => ...)`, and for each row, {advice(found.row, wanted.row)}"


def _column(record: Type, wanted: Type) -> str:
    """A field to use in an example: the last that fits, since ids tend to come first."""
    assert isinstance(record, Record)
    fitting = [name for name, type_ in record.fields.items() if is_subtype(type_, wanted)]
    return show_field(["name", *record.fields, *fitting][-1])


def _unlike(found: Type, wanted: Type) -> str:
    match found, wanted:
        case Table(members=members), _ if members:
            return _between_tables(found, A_TABLE)
        case Table(person=str()), Scalar(Sort.REAL | Sort.INT):
            return "use `count_users(db)`, or `bound[k]` or `per_user` before a `count` or a `sum`"
        case Table(), Scalar(Sort.REAL | Sort.INT):
            return (
                "use `count(db)` or `sum[lo, hi](xs)` for one number from a table, or"
                " `map(xs, fun x => ...)` to compute on each row"
            )
        case Table(), Vector():
            return "use `group_by[K](db, key, count)` for a vector, or `sum[lo, hi]` for a total"
        case Table(), _:
            return "work on each row, inside `map(db, fun r => ...)` or `filter(db, fun r => ...)`"
        case Discovered(), _:
            return "work on each group inside its body, or on the result in Python"
        case Vector(), Table():
            return "use `total(v)` to add its entries, or `entries(v)` to make a bag of them"
        case Vector(), _:
            return (
                "pick an entry with `v[k]`, add them with `total(v)`, or use `map(v, fun x => ...)`"
            )
        case Record(), Table():
            return "this is one row: declare a table as `bag Row`, and pass the table itself"
        case Record(), Vector():
            return "list its fields, as in `[r.a, r.b]`"
        case Record(), Scalar():
            return f"pick a field, as in `r.{_column(found, wanted)}`"
        case Product(), Vector():
            return "write a vector in square brackets: `[a, b]`"
        case Product(), _:
            return "take it apart with `let (a, b) = ... in`"
        case _, Table():
            return "this is one value: pass a table, such as a parameter declared `bag real`"
        case _, Vector():
            return "write a vector as `[a, b]`, `[... for k in K]` or `group_by[K](db, key, count)`"
        case _, Record():
            return "write a record as `{name = value}`"
        case _, Product(_, parts):
            return f"write a tuple of {len(parts)} parts, in parentheses"
    return "use `discover` or `group_on` to make one"
