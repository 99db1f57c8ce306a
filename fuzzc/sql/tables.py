"""`CREATE TABLE` statements, as they are written."""

from __future__ import annotations

from dataclasses import dataclass, field
from fractions import Fraction

from sqlglot import exp

from fuzzc.sql.expressions import Expressions, constant, nearest, placed_at, sort_of
from fuzzc.sql.plan import UNBOUNDED, Bounds, Protection, Scalar, Sort
from fuzzc.sql.scalars import NUMBERS, any_of, column, conjuncts, is_literal, is_null_literal
from fuzzc.sql.syntax import Node, keyword_of, only, options_in, refuse, unsupported

_OPTIONS = ("privacy_unit_column", "row_privacy", "public")
_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "==": "=="}


@dataclass(eq=False)
class Column:
    name: str
    node: Node
    sort: Sort | None
    """None for a type that no query may read."""
    nullable: bool = True
    unique: bool = False
    bounds: Bounds = UNBOUNDED
    listed: tuple[Scalar, ...] | None = None


@dataclass(frozen=True)
class Reference:
    columns: list[Column]
    table: Node
    targets: list[Node]
    node: Node


@dataclass(eq=False)
class Table:
    """The last three fields are settled by `ownership`."""

    name: str
    node: Node
    columns: dict[str, Column] = field(default_factory=dict)
    primary_key: list[Column] = field(default_factory=list)
    references: list[Reference] = field(default_factory=list)
    protection: Protection | None = None
    route: Column | None = None
    """The column that says whose a row is."""
    owner: tuple[Table, Column] | None = None
    """What `route` refers to, unless it is the person's id."""

    def column(self, node: Node) -> Column:
        if (found := self.columns.get(node.name.lower())) is None:
            title = f"the table `{self.name}` has no column `{node.name}`"
            refuse("sql-name", title, node, nearest(node.name, self.columns))
        return found


def table_name(node: Node) -> str:
    """With its schema, if it has one."""
    return ".".join(part.name for part in node.parts)


def declared(statement: Node) -> Table:
    if statement.args.get("kind") != "TABLE":
        unsupported(f"CREATE {statement.args.get('kind')}", statement, "use WITH in the query")
    only(statement, "this", "kind", "properties", "exists", "replace")
    schema = statement.this
    if not isinstance(schema, exp.Schema) or not schema.expressions:
        refuse("sql-table", "this table has no columns", statement)
    only(schema.this, "this", "db", "catalog")
    table = Table(table_name(schema.this), schema.this)
    definitions = [x for x in schema.expressions if isinstance(x, exp.ColumnDef | exp.Identifier)]
    for each in definitions:
        _add_column(table, each)
    for each in schema.expressions:
        if isinstance(each, exp.ColumnDef):
            for constraint in each.args.get("constraints") or ():
                _constrain(table, constraint.args.get("kind") or constraint, [each.this])
        else:
            for constraint in each.expressions if isinstance(each, exp.Constraint) else [each]:
                _constrain(table, constraint, [])
    properties = statement.args.get("properties")
    for each in properties.expressions if properties else ():
        if each.args.get("this") != "OPTIONS":
            unsupported(f"{keyword_of(each)} in CREATE TABLE", each, "write OPTIONS(...)")
        _protect(table, options_in(each.args["value"].expressions))
    return table


def _add_column(table: Table, node: Node) -> None:
    if not node.args.get("kind"):
        refuse("sql-table", f"the column `{node.name}` has no type", node)
    only(node, "this", "kind", "constraints")
    if node.name.lower() in table.columns:
        refuse("sql-table", f"there are two columns called `{node.name}`", node)
    if not node.name or "`" in node.name or "\n" in node.name:
        unsupported("a column's name that is empty or has a backtick or a line break", node)
    table.columns[node.name.lower()] = Column(node.name, node, sort_of(node.args["kind"]))


def _constrain(table: Table, node: Node, own: list[Node]) -> None:
    def columns(listed: list[Node]) -> list[Column]:
        return [table.column(x.this if isinstance(x, exp.Ordered) else x) for x in own or listed]

    match node:
        case exp.NotNullColumnConstraint():
            columns([])[0].nullable &= bool(node.args.get("allow_null"))
        case exp.PrimaryKeyColumnConstraint() | exp.PrimaryKey():
            table.primary_key = columns(node.expressions)
            for each in table.primary_key:
                each.nullable = False
                each.unique |= len(table.primary_key) == 1
        case exp.UniqueColumnConstraint():
            first, *others = columns(node.this.expressions if node.this else [])
            first.unique |= not others
        case exp.Reference() | exp.ForeignKey():
            reference = node.args.get("reference") if isinstance(node, exp.ForeignKey) else node
            if reference is None:
                refuse("sql-table", "this FOREIGN KEY has no REFERENCES", node)
            target = reference.this
            name, targets = (
                (target.this, target.expressions)
                if isinstance(target, exp.Schema)
                else (target, [])
            )
            table.references.append(Reference(columns(node.expressions), name, targets, node))
        case exp.CheckColumnConstraint() | exp.Check():
            for test in conjuncts(_Checks(table).test(node.this)):
                with placed_at(node):
                    _check(table, test, node)
        case _:
            unsupported(f"{keyword_of(node)} in CREATE TABLE", node, "take it out")


class _Checks(Expressions):
    def __init__(self, table: Table) -> None:
        self._table = table

    def column(self, node: Node) -> Scalar:
        found = self._table.column(node)
        return column(found.name, readable(found, node), True)


def readable(found: Column, node: Node) -> Sort:
    if found.sort is None:
        kind = found.node.args["kind"].sql()
        unsupported(f"the type {kind} of `{found.name}`", node, "declare it as a number or TEXT")
    return found.sort


def _check(table: Table, test: Scalar, node: Node) -> None:
    if test.op == "or":  # a NULL passes a CHECK anyway
        test = any_of(x for x in test.args if x.op != "is_null" and not is_null_literal(x))
        if len(parts := conjuncts(test)) > 1:
            for part in parts:
                _check(table, part, node)
            return
    sign, args = test.value, [x.args[0] if x.value == "as" and x.args else x for x in test.args]
    if test.op == "call" and sign in _MIRRORED and is_literal(args[0]):
        sign, args = _MIRRORED[sign], args[::-1]
    fits = test.op == "call" and args[0].op == "field" and all(map(is_literal, args[1:]))
    if not fits or sign not in ("is_in", *_MIRRORED):
        hint = "write CHECK (c IN (...)) for keys, or CHECK (c BETWEEN a AND b) for bounds"
        unsupported("this form of CHECK", node, hint)
    found, values = table.columns[args[0].value.lower()], args[1:]
    if sign in ("is_in", "=="):
        if values[0].sort != found.sort:
            refuse("sql-type", f"these values are not of the type of `{found.name}`", node)
        found.listed = tuple(x for x in values if found.listed is None or x in found.listed)
    if found.sort in NUMBERS:
        numbers, (lo, hi) = [Fraction(each.value) for each in values], found.bounds
        lo = lo if sign in ("<", "<=") else max(lo, min(numbers))
        hi = hi if sign in (">", ">=") else min(hi, max(numbers))
        found.bounds = lo, hi
    elif sign not in ("is_in", "=="):
        unsupported("a CHECK of bounds on what is not a number", node, "put the test in WHERE")
    if found.bounds[0] > found.bounds[1] or found.listed == ():
        refuse("sql-table", f"no value of `{found.name}` passes this CHECK", node)


def _protect(table: Table, options: dict[str, Node]) -> None:
    for name, node in options.items():
        if name not in _OPTIONS:
            hint = f"a table's options are {', '.join(_OPTIONS)}"
            unsupported(f"the option `{name}`", node.parent, hint)
        if name != "privacy_unit_column":
            if constant(node).sort != "bool":
                refuse("sql-option", f"{name} must be true or false", node)
            if not constant(node).value:
                continue
        if table.protection is not None:
            title = f"`{table.name}` can have only one of {', '.join(_OPTIONS)}"
            refuse("sql-table", title, node.parent)
        if name == "privacy_unit_column":
            if not isinstance(node, exp.Literal | exp.Column) or node.args.get("table"):
                refuse("sql-option", "privacy_unit_column must name one column", node)
            table.protection, table.route = "people", table.column(node)
        else:
            table.protection = "public" if name == "public" else "rows"
