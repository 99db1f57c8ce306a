"""Built-ins that make rows of rows or pick among them, and the bags that a row can make."""

from fractions import Fraction

from fuzzc.ir.shapes import Sort
from fuzzc.typing.builtins import found
from fuzzc.typing.checking import static_arguments, vector_forms
from fuzzc.typing.checking.builtin_calls import Use, builtin
from fuzzc.typing.metrics import rules, types
from fuzzc.typing.metrics.derivation import Derivation
from fuzzc.typing.metrics.types import INT, REAL, STR, UNIT, Record, Sum, Table, Type, Vector


def bag_function(use: Use, parameter: Type) -> tuple[Derivation, Type]:
    """The second argument, as a function that gives a bag, and the type of that bag's rows."""
    f, result = use.row_function(1, parameter)
    if not isinstance(result, Table) or result.person is not None:
        hint = "for one row each, use `map` or `per_user`; `entries([a, b])` makes a bag"
        if isinstance(result, Table):
            hint = "use the rows that the function is given, such as `p.orders` for `db.orders`"
        raise use.wrong_result(f, result, "a `bag`", hint)
    return f, vector_forms.plain_data(
        use.checker, result.row, "these rows", f.span, types.Discovered
    )


def _flat_map(use: Use) -> Derivation:
    db, table = use.table(0)
    f, row = bag_function(use, table.row)
    usage = rules.offspring(db.usage, use.statics[0], table.person is not None)
    return use.conclude(
        table.with_rows(row), usage + rules.unbounded(f.usage), [db, f], use.statics
    )


def _distinct(use: Use) -> Derivation:
    """A new row adds its value or nothing, and a new person adds only rows of their own."""
    db, table = use.table(0)
    vector_forms.plain_data(use.checker, table.row, "a distinct value", db.span, types.Discovered)
    return use.conclude(table, db.usage, [db])


def _is_ordered(type_: Type) -> bool:
    return isinstance(type_.shape, Sort) and type_.shape not in (Sort.BOOL, Sort.UNIT)


def _sort_key(use: Use, table: Table) -> Derivation:
    f, key = use.row_function(1, table.row)
    parts = key.parts if isinstance(key, types.Product) else [key]
    if not all(_is_ordered(part) or part == types.BOOL for part in parts):
        raise use.wrong_result(f, key, "a number, date or string, or a tuple of them", REAL)
    return f


def _bound_by(use: Use) -> Derivation:
    db, table = use.table(0, users=True)
    f = _sort_key(use, table)
    usage = db.usage.scaled(Fraction(use.statics[0])) + rules.unbounded(f.usage)
    return use.conclude(Table(table.row), usage, [db, f], use.statics)


def _sorted(use: Use) -> tuple[Derivation, Derivation, Type]:
    """The bag, its key and its row. One more row can change every other's place and sum."""
    xs, table = use.table(0)
    if table.person is not None:
        hint = f"order each person's rows: `each_user(db, fun own => {use.builtin.name}(own, ...))`"
        raise use.checker.mismatch(xs, "a `bag`", hint)
    vector_forms.plain_data(use.checker, table.row, "a row in order", xs.span, types.Discovered)
    return xs, _sort_key(use, table), table.row


def _in_order(use: Use) -> Derivation:
    xs, key, row = _sorted(use)
    fields = {"row": row, "rank": INT, "previous": Sum(row, UNIT), "next": Sum(row, UNIT)}
    return use.conclude(Table(Record(fields)), rules.unbounded(xs.usage + key.usage), [xs, key])


def _running_sum(use: Use) -> Derivation:
    xs, key, row = _sorted(use)
    value, term = use.row_function(2, row)
    if not types.is_number(term):
        raise use.wrong_result(value, term, "a number", REAL)
    summed = Record({"row": row, "sum": INT if term == INT else REAL})
    usage = rules.unbounded(xs.usage + key.usage + value.usage)
    return use.conclude(Table(summed), usage, [xs, key, value])


def total_of_rows(use: Use, xs: Derivation, table: Table) -> Derivation:
    """With no bounds, one row can move the sum any distance."""
    if table.person is not None or not types.is_number(table.row):
        raise use.checker.mismatch(xs, "a vector or a `bag` of numbers", Table(REAL))
    sort = INT if table.row == INT else REAL
    return use.conclude(sort, rules.unbounded(xs.usage), [xs], primitive="total_rows")


def _extreme(use: Use) -> Derivation:
    xs, table = use.table(0, users=False)
    if not _is_ordered(table.row):
        raise use.checker.mismatch(xs, "a bag of numbers, dates or strings", Table(REAL))
    return use.conclude(Sum(types.unrounded(table.row), UNIT), rules.unbounded(xs.usage), [xs])


def _entries(use: Use) -> Derivation:
    given = use.value(0)
    if isinstance(given.type, types.Discovered):
        return found.entries(use, given, given.type)
    vector = types.unrounded(given.type)
    if not isinstance(vector, Vector):
        raise use.checker.mismatch(given, "a vector", "write one as `[a, b]`")
    row = vector_forms.plain_data(
        use.checker, vector.item, "these entries", given.span, types.Discovered
    )
    return use.conclude(Table(row), rules.unbounded(given.usage), [given])


def _split_text(use: Use) -> Derivation:
    given = [use.checker.check(argument, STR) for argument in use.arguments]
    return use.conclude(Table(STR), rules.unbounded(rules.tensor(x.usage for x in given)), given)


_MOST = static_arguments.whole("k")

BUILTINS = (
    builtin("flat_map", [_MOST._replace(optional=True)], {"db": None, "f": None}, _flat_map),
    builtin("distinct", (), {"db": None}, _distinct),
    builtin("bound_by", [_MOST], {"db": None, "f": None}, _bound_by),
    builtin("in_order", (), {"xs": None, "key": None}, _in_order),
    builtin("running_sum", (), {"xs": None, "key": None, "value": None}, _running_sum),
    builtin("least", (), {"xs": None}, _extreme),
    builtin("greatest", (), {"xs": None}, _extreme),
    builtin("entries", (), {"v": None}, _entries, primitives=("entries", "entries_found")),
    builtin("split_text", (), {"s": STR, "separator": STR}, _split_text),
)
