"""Plans and expressions as Fuzz, on one line."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from fuzzc.sql import nulls
from fuzzc.sql.plan import (
    Assignments,
    Filter,
    Grouped,
    Join,
    Plan,
    Project,
    Released,
    Scalar,
    Scan,
    Union,
    Values,
    reads_people,
)
from fuzzc.sql.scalars import (
    NULL,
    TRUE,
    all_of,
    choice,
    column,
    filler,
    is_null,
    negated,
    over,
    text,
)
from fuzzc.sql.signature import Signature
from fuzzc.sql.spelling import constant, label, record, type_of, variable

_IF, _OR, _AND, _NOT, _COMPARISON, _DEFAULT, _SUM, _PRODUCT, _SIGN, _POWER, _ATOM = range(11)
_LEVELS = {
    **dict.fromkeys(["==", "!=", "<", "<=", ">", ">="], _COMPARISON),
    **{"+": _SUM, "-": _SUM, "**": _POWER},
    **dict.fromkeys(["*", "/", "//", "%"], _PRODUCT),
}


class _Code(NamedTuple):
    text: str
    level: int = _ATOM

    def at(self, level: int) -> str:
        return self.text if self.level >= level else f"({self.text})"


@dataclass(frozen=True)
class Writer:
    """Writes at one place in a program."""

    signature: Signature
    rows_of: Mapping[str, str] = field(default_factory=dict)
    """The variable that holds each field in scope."""
    depth: int = 0
    in_person: bool = False
    """Inside `each_user`, where a person's tables are plain bags."""
    group: Plan | None = None
    """The rows that `own` is some of."""

    def inside(self, names: frozenset[str]) -> tuple[str, Writer]:
        name = variable(self.depth)
        rows_of = {**self.rows_of, **dict.fromkeys(names, name)}
        return name, replace(self, rows_of=rows_of, depth=self.depth + 1)

    def function(self, rows: Plan, body: Callable[[Writer], str]) -> str:
        name, inner = self.inside(rows.names)
        return f"fun {name} => {body(inner)}"

    def where(self, bag: str, rows: Plan, test: Scalar) -> str:
        if nulls.holds(test) == TRUE:
            return bag
        return f"{bag} |> filter({self.function(rows, lambda x: x.value(nulls.holds(test)))})"

    def values(self, bag: str, rows: Plan, scalar: Scalar) -> str:
        """A bag of the expression's values that are not NULL."""
        if scalar.op == "field" and scalar.nullable:
            return f"{bag} |> map({self.function(rows, lambda x: x.stored(scalar))}) |> present"
        kept = self.where(bag, rows, negated(is_null(scalar)))
        return f"{kept} |> map({self.function(rows, lambda x: x.value(scalar))})"

    def value(self, scalar: Scalar) -> str:
        return self._code(nulls.value(scalar)).text

    def stored(self, scalar: Scalar, optional: bool = False) -> str:
        """With its NULLs, as a `T?`."""
        if scalar.nullable and scalar.op in ("field", "least", "greatest"):
            return self._code(scalar).text
        if not scalar.nullable and not optional:
            return self.value(scalar)
        absent, there = nulls.missing(scalar), f"inl({self.value(scalar)})"
        if absent.op == "literal":
            either = "inr(())" if absent.value else there
        else:
            either = f"if {self._code(absent).at(_OR)} then inr(()) else {there}"
        return f"({either} : {type_of(scalar.sort, True)})"

    def key(self, keys: Assignments) -> str:
        parts = key_parts(keys)
        written = [(name, self._code(part).text) for name, part in parts]
        return record(written) if written[1:] else written[0][1]

    def rows(self, plan: Plan) -> str:
        if plan.protection == "people" and not self.in_person and _needs_person(plan):
            own = replace(self, in_person=True).rows(plan)
            return f"each_user({self.signature.people}, fun p => {own})"
        match plan:
            case Scan():
                return self._scan(plan)
            case Values():
                each = (self.stored(x, plan.column.nullable) for x in plan.literals)
                name = label(plan.column.value)
                return f"entries([{', '.join(each)}]) |> map(fun own => {{{name} = own}})"
            case Filter():
                return self.where(self.rows(plan.rows), plan.rows, plan.test)
            case Project():
                name, inner = self.inside(plan.rows.names)
                made = record((to, inner.stored(x, to in plan.optional)) for to, x in plan.fields)
                made = f"{{...{name}, {made[1:]}" if plan.extends else made
                return f"{self.rows(plan.rows)} |> map(fun {name} => {made})"
            case Join():
                pairs = [
                    f"({', '.join(constant(text(x.value)) for x in pair)})" for pair in plan.on
                ]
                on = f"[{', '.join(pairs)}]" if pairs[1:] else pairs[0]
                on += ", 1" * (plan.protection == "rows" or plan.first_only)
                join = "left_join" if plan.outer else "join"
                return f"{self.rows(plan.left)} |> {join}[{on}]({self.rows(plan.right)})"
            case Union():
                return f"union({self.rows(plan.left)}, {self.rows(plan.right)})"
            case Grouped():
                return self._grouped(plan)
        assert isinstance(plan, Released)
        return "released"

    def _scan(self, plan: Scan) -> str:
        source = self.signature.source(plan.table, self.in_person)
        read = self.signature.columns[plan.table]
        fields = [(name, x) for name, x in plan.columns.items() if x in read]
        if all(name == x for name, x in fields):
            return source
        row = variable(self.depth)
        return (
            f"{source} |> map(fun {row} => {record((to, f'{row}.{label(x)}') for to, x in fields)})"
        )

    def _grouped(self, plan: Grouped) -> str:
        rows, inner = self.rows(plan.rows), replace(self, group=plan.rows)
        if plan.by_person or not plan.keys:
            fields = [(name, self.of_any_row(plan.rows, key)) for name, key in plan.keys]
            made = record([*fields, *((name, inner.stored(x)) for name, x in plan.aggregates)])
            made = f"entries([{made if plan.names else '{none = 0}'}])"
            if plan.protection == "people" and not self.in_person:
                return f"each_user({rows}, fun own => {made})"
            if plan.keys:
                made += f" |> filter(fun {variable(self.depth)} => count(own) > 0)"
            return f"(let own = {rows} in {made})"
        keys = f"map({self.function(plan.rows, lambda x: x.key(plan.keys))}) |> distinct"
        name, inner = inner.inside(frozenset())
        fields = self.unpacked(plan.keys, name)
        if not plan.aggregates:
            return f"{rows} |> {keys} |> map(fun {name} => {record(fields)})"
        parts = key_parts(plan.keys)
        same = all_of(
            Scalar("call", "bool", False, (x, code(_part(name, part, parts), x)), "==")
            for part, x in parts
        )
        mine = inner.function(plan.rows, lambda x: x._code(same).text)
        made = record([*fields, *((to, inner.stored(x)) for to, x in plan.aggregates)])
        each = f"fun {name} => let own = filter(group, {mine}) in {made}"
        return f"(let group = {rows} in group |> {keys} |> map({each}))"

    def of_any_row(self, rows: Plan, scalar: Scalar) -> str:
        """For an expression that is the same in all of `own`, which has some of these rows."""
        inner, least = replace(self, group=rows), over("least", None, scalar)
        return inner.stored(least) if scalar.nullable else inner.value(least)

    def unpacked(self, keys: Assignments, held: str) -> list[tuple[str, str]]:
        """The fields that were made into the key that is `held`."""
        parts, fields = key_parts(keys), []
        for name, key in keys:
            found = code(_part(held, name, parts), key)
            if key.nullable:
                absent = code(_part(held, nulls.flag_name(name), parts), TRUE)
                found = choice(absent, NULL, found)
            fields.append((name, self.stored(found)))
        return fields

    def _code(self, scalar: Scalar) -> _Code:
        """What `nulls` gives. A NULL is left only where Fuzz has a `T?`."""
        match scalar.op, scalar.args:
            case "literal", _:
                written = constant(scalar)
                return _Code(written, _SIGN if written.startswith("-") else _ATOM)
            case "code", _:
                return _Code(scalar.value)
            case "field", _:
                return _Code(f"{self.rows_of[scalar.value]}.{label(scalar.value)}")
            case "present", (x,):
                return self._default(x, filler(x.sort))
            case "coalesce", (first, second):
                return self._default(first, second)
            case "is_null", (x,):
                return _Code(f"is_missing({self._code(x).text})")
            case "not", (x,):
                return _Code(f"not {self._code(x).at(_NOT)}", _NOT)
            case "and" | "or", args:
                level = _AND if scalar.op == "and" else _OR
                return _Code(f" {scalar.op} ".join(self._code(x).at(level) for x in args), level)
            case "if", args:
                test, then, otherwise = map(self._code, args)
                return _Code(f"if {test.at(_OR)} then {then.at(_OR)} else {otherwise.text}", _IF)
            case "call" | "attempt", args:
                return self._call(scalar, [self._code(each) for each in args])
        return self._aggregate(scalar)

    def _default(self, optional: Scalar, otherwise: Scalar) -> _Code:
        left, right = self._code(optional).at(_SUM), self._code(otherwise).at(_DEFAULT)
        return _Code(f"{left} ?? {right}", _OR)  # so that it is in brackets beside any operator

    def _call(self, scalar: Scalar, args: list[_Code]) -> _Code:
        name = scalar.value
        if (level := _LEVELS.get(name)) is not None:
            left = _ATOM if level == _POWER else level + (level == _COMPARISON)
            return _Code(f"{args[0].at(left)} {name} {args[1].at(level + 1)}", level)
        match name:
            case "neg":
                return _Code(f"-{args[0].at(_ATOM)}", _SIGN)
            case "as":
                return _Code(f"({args[0].text} : {scalar.sort})")
            case "is_in":
                return _Code(f"is_in({args[0].text}, [{', '.join(x.text for x in args[1:])}])")
            case "matches":
                return _Code(f"matches[{args[1].text}]({args[0].text})")
        return _Code(f"{name}({', '.join(each.text for each in args)})")

    def _aggregate(self, scalar: Scalar) -> _Code:
        rows, (x,) = scalar.value or self.group, scalar.args
        assert rows is not None
        bag = "own" if scalar.value is None else self.rows(rows)
        match scalar.op:
            case "count":
                return _Code(f"count({self.where(bag, rows, x)})")
            case "count_distinct":
                return _Code(f"count({self.values(bag, rows, x)} |> distinct)")
            case "sum":
                return _Code(f"total({self.values(bag, rows, x)})")
        return _Code(f"{scalar.op}({self.values(bag, rows, x)})")


def code(written: str, like: Scalar) -> Scalar:
    return Scalar("code", "int" if like.sort == "null" else like.sort, False, value=written)


def key_parts(keys: Assignments) -> list[tuple[str, Scalar]]:
    return [part for name, key in keys for part in nulls.key_parts(name, key)]


def as_fields(keys: Assignments) -> Assignments:
    """The keys, as rows that already have them give them."""
    return tuple((name, column(name, key.sort, key.nullable)) for name, key in keys)


def _part(held: str, name: str, parts: list[tuple[str, Scalar]]) -> str:
    return f"{held}.{label(name)}" if parts[1:] else held


def _needs_person(plan: Plan) -> bool:
    """Whether this step looks at more than one row of a person's at a time."""
    if any(map(reads_people, plan.scalars)) or isinstance(plan, Union):
        return True
    if isinstance(plan, Grouped):
        return not plan.by_person
    return isinstance(plan, Join) and plan.right.protection == "people"
