"""Three-valued logic in two values. Each function gives an expression that is never NULL."""

from __future__ import annotations

from dataclasses import replace

from fuzzc.sql.plan import Scalar
from fuzzc.sql.scalars import (
    FALSE,
    TRUE,
    all_of,
    any_of,
    choice,
    filler,
    is_null,
    is_null_literal,
    negated,
)


def missing(scalar: Scalar) -> Scalar:
    """Whether it is NULL."""
    if not scalar.nullable:
        return FALSE
    match scalar.op, scalar.args:
        case "literal", _:
            return TRUE
        case "call" | "not", args:
            return any_of(map(missing, args))
        case "attempt", (argument,):
            return any_of([missing(argument), is_null(replace(scalar, args=(value(argument),)))])
        case "and" | "or", _:
            return negated(any_of([holds(scalar), fails(scalar)]))
        case "coalesce", args:
            return all_of(map(missing, args))
        case "if", (test, then, otherwise):
            return _either(holds(test), missing(then), missing(otherwise))
        case "sum", (argument,):
            counted = Scalar("count", "int", False, (negated(missing(argument)),), scalar.value)
            return Scalar("call", "bool", False, (counted, filler("int")), "==")
    return is_null(scalar)


def value(scalar: Scalar) -> Scalar:
    """Its value, or any of its type where it is NULL."""
    match scalar.op, scalar.args:
        case "literal", _:
            return filler(scalar.sort) if scalar.nullable else scalar
        case "present", _:
            return scalar
        case "call", args:
            return replace(scalar, nullable=False, args=tuple(map(value, args)))
        case "attempt", (argument,):
            return _present(replace(scalar, args=(value(argument),)))
        case "and" | "or" | "not", _:
            return holds(scalar)
        case "is_null", (argument,):
            return missing(argument)
        case "coalesce", (first, second):
            if first.op == "field":
                return replace(scalar, nullable=False, args=(first, value(second)))
            return choice(missing(first), value(second), value(first))
        case "if", (test, then, otherwise):
            if is_null_literal(then) or is_null_literal(otherwise):
                return value(otherwise if is_null_literal(then) else then)
            return choice(holds(test), value(then), value(otherwise))
        case "sum", _:
            return replace(scalar, nullable=False)
    return _present(scalar) if scalar.nullable else scalar


def holds(test: Scalar) -> Scalar:
    """Whether it is TRUE."""
    match test.op:
        case "and":
            return all_of(map(holds, test.args))
        case "or":
            return any_of(map(holds, test.args))
        case "not":
            return fails(test.args[0])
        case "field":
            return value(test)
    return all_of([negated(missing(test)), value(test)])


def fails(test: Scalar) -> Scalar:
    """Whether it is FALSE."""
    match test.op:
        case "and":
            return any_of(map(fails, test.args))
        case "or":
            return all_of(map(fails, test.args))
        case "not":
            return holds(test.args[0])
    return all_of([negated(missing(test)), negated(value(test))])


def key_parts(name: str, scalar: Scalar) -> list[tuple[str, Scalar]]:
    """A key is never missing in Fuzz, so one that may be is a flag and a value."""
    if not scalar.nullable:
        return [(name, value(scalar))]
    absent, plain = missing(scalar), value(scalar)
    if scalar.op != "field":
        plain = choice(absent, filler(scalar.sort), plain)
    return [(flag_name(name), absent), (name, plain)]


def flag_name(name: str) -> str:
    return f"{name}_is_null"


def is_null_without(scalar: Scalar, fields: frozenset[str]) -> bool:
    """Whether it is sure to be NULL when all those fields are."""
    match scalar.op, scalar.args:
        case "field", _:
            return scalar.value in fields
        case "call" | "attempt" | "not", args:
            return any(is_null_without(each, fields) for each in args)
        case "coalesce", args:
            return all(is_null_without(each, fields) for each in args)
        case "if", (test, then, otherwise):
            first = is_null_without(test, fields) or is_null_without(then, fields)
            return first and is_null_without(otherwise, fields)
    return is_null_literal(scalar)


def _present(scalar: Scalar) -> Scalar:
    return Scalar("present", scalar.sort, False, (scalar,))


def _either(test: Scalar, then: Scalar, otherwise: Scalar) -> Scalar:
    if then.op == "literal":
        return any_of([test, otherwise]) if then.value else all_of([negated(test), otherwise])
    if otherwise.op == "literal":
        return any_of([negated(test), then]) if otherwise.value else all_of([test, then])
    return choice(test, then, otherwise)
