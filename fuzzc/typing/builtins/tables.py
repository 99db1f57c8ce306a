"""Built-ins on `bag` and `users`. A row function may do anything with its row, and nothing else."""

from fractions import Fraction

from fuzzc.typing.builtins import found
from fuzzc.typing.builtins.rows import bag_function
from fuzzc.typing.builtins.vectors import map_vector
from fuzzc.typing.checking import conversions, static_arguments
from fuzzc.typing.checking.builtin_calls import Use, builtin
from fuzzc.typing.metrics import rules, statics, types
from fuzzc.typing.metrics.derivation import Derivation
from fuzzc.typing.metrics.types import BOOL, INT, NEVER, REAL, UNIT, Norm, Table, Vector
from fuzzc.typing.wording.advice import A_TABLE, NUMBERS


def _count(use: Use) -> Derivation:
    of_people = use.builtin.name == "count_users"
    db, table = use.table(0, users=of_people, people=of_people)
    return use.conclude(INT, db.usage, [db], primitive="count" if table.members else None)


def _test(use: Use, table: Table) -> Derivation:
    test, result = use.row_function(1, table.row)
    if result not in (BOOL, NEVER):
        raise use.wrong_result(test, result, "`bool`", BOOL)
    return test


def _filter(use: Use) -> Derivation:
    db, table = use.table(0)
    keep = _test(use, table)
    return use.conclude(table, db.usage + rules.unbounded(keep.usage), [db, keep])


def _split(use: Use) -> Derivation:
    """A row lands on exactly one side, so the two distances add up to the table's."""
    db, table = use.table(0, users=False)
    test = _test(use, table)
    sides = types.Product(True, (table, table))
    return use.conclude(sides, db.usage + rules.unbounded(test.usage), [db, test])


def _map(use: Use) -> Derivation:
    given = use.value(0)
    if isinstance(given.type, types.Discovered):
        return found.mapped(use, given, given.type)
    type_ = types.unrounded(given.type)
    if isinstance(type_, Vector):
        return map_vector(use, given, type_)
    if not isinstance(type_, Table) or type_.members:
        raise use.checker.mismatch(given, "a table or a vector", A_TABLE)
    f, row = use.row_function(1, type_.row)
    return use.conclude(type_.with_rows(row), given.usage + rules.unbounded(f.usage), [given, f])


def _present(use: Use) -> Derivation:
    db, table = use.table(0)
    if not isinstance(table.row, types.Sum) or table.row.right not in (UNIT, NEVER):
        hint = "`map` to a field with `?` first; if none can be missing, drop `present`"
        raise use.checker.mismatch(db, "a table of optional values", hint)
    return use.conclude(table.with_rows(table.row.left), db.usage, [db])


def _union(use: Use) -> Derivation:
    given = [use.table(position, users=False)[0] for position in (0, 1)]
    a, b = conversions.unify(given, "the tables", use.checker.aliases)
    return use.conclude(a.type, a.usage + b.usage, [a, b])


def _sum(use: Use) -> Derivation:
    xs, table = use.table(0, users=False)
    if not types.is_number(table.row):
        raise use.checker.mismatch(xs, "a bag of numbers", Table(REAL))
    whole = table.row == INT and all(statics.type_of(bound) == INT for bound in use.statics)
    largest = Fraction(max(map(abs, use.statics)))
    return use.conclude(INT if whole else REAL, xs.usage.scaled(largest), [xs], use.statics)


def _sum_of_vectors(use: Use) -> Derivation:
    vs, table = use.table(0, users=False)
    levels, entry = types.nesting(table.row)
    if not levels or not types.is_number(entry):
        raise use.checker.mismatch(vs, "a bag of vectors of numbers", Table(NUMBERS))
    total = types.renested(table.row, Norm.L1 if use.builtin.name == "sum_l1" else Norm.L2, REAL)
    return use.conclude(total, vs.usage.scaled(use.statics[0]), [vs], use.statics)


def _per_user(use: Use) -> Derivation:
    db, table = use.table(0, users=True, people=True)
    f, row = use.row_function(1, table.row if table.members else Table(table.row))
    usage = db.usage + rules.unbounded(f.usage)
    return use.conclude(Table(row), usage, [db, f], primitive="map" if table.members else None)


def _each_user(use: Use) -> Derivation:
    """A person who is absent gives no rows, and nobody else's rows change."""
    db, table = use.table(0, users=True, people=True)
    f, row = bag_function(use, table.row if table.members else Table(table.row))
    usage, primitive = db.usage + rules.unbounded(f.usage), "flat_map" if table.members else None
    return use.conclude(table.with_rows(row), usage, [db, f], [None], primitive=primitive)


def _bound(use: Use) -> Derivation:
    db, table = use.table(0, users=True)
    usage = db.usage.scaled(Fraction(use.statics[0]))
    return use.conclude(Table(table.row), usage, [db], use.statics)


BUILTINS = (
    builtin("count", (), {"db": None}, _count),
    builtin("count_users", (), {"db": None}, _count),
    builtin("filter", (), {"db": None, "keep": None}, _filter),
    builtin("split", (), {"db": None, "test": None}, _split),
    builtin(
        "map", (), {"db": None, "f": None}, _map, primitives=("map", "map_vector", "map_found")
    ),
    builtin("present", (), {"db": None}, _present),
    builtin("union", (), {"a": None, "b": None}, _union),
    builtin("sum", (static_arguments.LOW, static_arguments.HIGH), {"xs": Table(REAL)}, _sum),
    builtin("sum_l1", [static_arguments.positive("c")], {"vs": None}, _sum_of_vectors),
    builtin("sum_l2", [static_arguments.positive("c")], {"vs": None}, _sum_of_vectors),
    builtin("per_user", (), {"db": None, "f": None}, _per_user),
    builtin("each_user", (), {"db": None, "f": None}, _each_user),
    builtin("bound", [static_arguments.whole("k")], {"db": None}, _bound),
)
