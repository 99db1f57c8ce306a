"""What a query's export returns, and how the query's own table is read from that.

Mostly the export gives the query's columns for each group, beside the key. A query that joins or
aggregates what it has released gives each distinct row with the number of its copies.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from fuzzc.sql import nulls
from fuzzc.sql.plan import (
    Released,
    Scalar,
    free_fields,
    plans,
    subqueries,
    unfiltered,
)
from fuzzc.sql.relations import Names
from fuzzc.sql.releases import Release
from fuzzc.sql.scalars import FALSE, TRUE, all_of, coalesce, column, is_literal
from fuzzc.sql.selections import Selection
from fuzzc.sql.spelling import Identifiers, record, type_of
from fuzzc.sql.writing import Writer, as_fields, key_parts

Place = tuple[int, int | None]
"""The positions, in the export's table, of a value and of the flag that says that it is NULL."""
_Written = tuple[str, dict[Scalar, Place], int | None, Mapping[Scalar, float | int | None]]
"""Fuzz; where each output is; where the number of a row's copies is; and the margins."""


@dataclass(frozen=True)
class Body:
    """The last two fields are a `Translation`'s."""

    constants: list[str]
    code: str
    layout: dict[str, Any]
    margins: list[float | int | None]


def body_of(selection: Selection, writer: Writer, identifiers: Identifiers, names: Names) -> Body:
    plan, tests = unfiltered(selection.relation.plan)
    released = next((x for x in plans(plan) if isinstance(x, Released)), None)
    release = Release(released, writer, identifiers, names) if released else None
    if released is plan and released and release:
        code, places, keep, margins = _by_group(
            selection, released, all_of(tests), release, writer, names
        )
    else:
        code, places, keep, margins = _by_row(selection, release, writer)
    found = [margins.get(value) for _, value in selection.columns]
    return Body(release.constants if release else [], code, _layout(selection, places, keep), found)


def outputs(selection: Selection) -> list[Scalar]:
    """Its columns, and whatever else it is ordered by."""
    ordered = (each.value for each in selection.order)
    return list(dict.fromkeys([*(value for _, value in selection.columns), *ordered]))


def _by_group(
    selection: Selection,
    plan: Released,
    test: Scalar,
    release: Release,
    writer: Writer,
    names: Names,
) -> _Written:
    parts, keys = [name for name, _ in key_parts(plan.keys)], frozenset(dict(plan.keys))
    labels = {value: name for name, value in reversed(selection.columns)}
    fields, computed = Names("key", *parts), list[tuple[str, Scalar]]()

    def added(wanted: str, value: Scalar) -> int:
        computed.append((fields.fresh(wanted), value))
        return len(parts) + len(computed) - 1

    places, margins = dict[Scalar, Place](), dict[Scalar, float | int | None]()
    for each in outputs(selection):
        if each.op == "field" and each.value in keys:
            places[each] = _place(parts, each.value, each.nullable)
            continue
        places[each] = added(labels.get(each, "order"), each), None
        margin = _margin(each, release) if each in labels else None
        if isinstance(margin, str):
            margin = added(f"{labels[each]}_margin", Scalar("code", "real", False, value=margin))
        margins[each] = margin
    keep = added("having", coalesce(test, FALSE)) if test != TRUE else None
    values = [value for _, value in computed]
    if release.counted and values == release.counted[:1]:
        steps = [release.counts()]
    elif release.counted or any(free_fields(x) & keys or subqueries(x) for x in values):
        steps = _after_the_groups(plan, computed, release, writer, names)
    else:
        written = [writer.stored(release.estimated(x), x.nullable) for x in values]
        types = [type_of(x.sort, x.nullable) for x in values]
        steps = [release.draw(list(zip(dict(computed), written, types, strict=True)))]
    return " ".join(release.steps + steps), places, keep, margins


def _after_the_groups(
    plan: Released,
    computed: list[tuple[str, Scalar]],
    release: Release,
    writer: Writer,
    names: Names,
) -> list[str]:
    """A group's draws cannot see its key, so the released rows are grouped again, one each."""
    drawn = {x: column(names.fresh("margin"), "real", False) for _, x in computed if x.op == "code"}
    steps, rows = release.bound([(made.value, x.value, "real") for x, made in drawn.items()])
    steps.append(f"let released = {rows} in")
    # The margins are fields of the released rows too.
    seen = replace(plan, keys=(*plan.keys, *((made.value, made) for made in drawn.values())))
    made = record((name, writer.of_any_row(seen, drawn.get(x, x))) for name, x in computed)
    if not plan.keys:
        return [*steps, "let own = released in", f"return {made}"]
    key = writer.function(plan, lambda x: x.key(as_fields(plan.keys)))
    return [*steps, f"return group_on(released, keys_of(found), {key}, fun own => {made})"]


def _by_row(selection: Selection, release: Release | None, writer: Writer) -> _Written:
    plan, steps = selection.relation.plan, []
    if release:
        drawn, rows = release.bound([])
        steps = [*release.steps, *drawn, f"let released = {rows} in"]
    labels = {value: name for name, value in reversed(selection.columns)}
    fields = Names("key", "value")
    named = {each: fields.fresh(labels.get(each, "order")) for each in outputs(selection)}
    keys = tuple((name, each) for each, name in named.items())
    parts = [name for name, _ in key_parts(keys)]
    places = {each: _place(parts, name, each.nullable) for each, name in named.items()}
    rows = f"{writer.rows(plan)} |> map({writer.function(plan, lambda x: x.key(keys))})"
    steps += [f"let rows = {rows} in", "return group_on(rows, rows, fun r => r, count)"]
    found = {each: _margin(each, release) for each in labels} if release else {}
    margins = {each: margin for each, margin in found.items() if not isinstance(margin, str)}
    return " ".join(steps), places, len(parts), margins


def _place(parts: list[str], name: str, nullable: bool) -> Place:
    return parts.index(name), parts.index(nulls.flag_name(name)) if nullable else None


def _margin(output: Scalar, release: Release) -> float | str | None:
    """Of an aggregate, which may be rounded."""
    if output.op == "field":
        return release.margin(output)
    if output.op != "call" or output.value not in ("as", "round", "round_to"):
        return None
    margin, *digits = _margin(output.args[0], release), *output.args[1:]
    if margin is None or not all(is_literal(x) and abs(x.value) < 300 for x in digits):
        return None
    half = 0.0 if output.value == "as" else 0.5 * 10.0 ** -(digits[0].value if digits else 0)
    return f"{margin} + {half}" if isinstance(margin, str) else margin + half


def _layout(
    selection: Selection, places: dict[Scalar, Place], copies: int | None
) -> dict[str, Any]:
    found = {
        "columns": [(name, places[value]) for name, value in selection.columns],
        "copies": copies,
        "distinct": selection.distinct or None,
        "order": [(places[x.value], x.descending, x.nulls_first) for x in selection.order] or None,
        "offset": selection.offset or None,
        "limit": selection.limit,
    }
    return {name: value for name, value in found.items() if value is not None}
