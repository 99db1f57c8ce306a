"""A file of SQL to a Fuzz program, and that program compiled."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import replace
from types import ModuleType

from sqlglot import exp

from fuzzc.diagnostics import OUR_FAULT, CompileError, Diagnostic, Source, Span, refusal
from fuzzc.limits import with_deep_stack
from fuzzc.pipeline import Compiled, compile_source, module_of
from fuzzc.sql.expressions import placed_at
from fuzzc.sql.grouping import refuse_raw_rows
from fuzzc.sql.line_breaks import laid_out
from fuzzc.sql.options import budget_in, clause_of, privacy_of, unit_option
from fuzzc.sql.ownership import Catalog
from fuzzc.sql.plan import subqueries
from fuzzc.sql.queries import Place, Queries
from fuzzc.sql.results import body_of, outputs
from fuzzc.sql.signature import Signature
from fuzzc.sql.spelling import QUOTED, Identifiers, definitions_for
from fuzzc.sql.syntax import Node, refuse, span_of, statements, unsupported
from fuzzc.sql.tables import declared
from fuzzc.sql.translation import Translation
from fuzzc.sql.writing import Writer

_OF_THE_QUERY = ("too-large", "bad-static", "noise-range")
"""Refusals of the Fuzz that a query can deserve. Any other is the translator's fault."""


def compile_query(
    source: Source, given: Mapping[str, object], overrides: Mapping[str, object] | None = None
) -> Compiled:
    """`given` has the budget of a query that has none, and `overrides` replaces a query's own."""
    try:
        translation = with_deep_stack(lambda: _translate(source, given, overrides or {}))
    except CompileError as error:
        raise error.with_traceback(None) from None
    try:
        compiled = compile_source(translation.fuzz, {}, None)
    except CompileError as error:
        raise _in_sql(error.diagnostic, translation.span) from None
    (verified,) = compiled.verified
    paths = translation.tables.items()
    units = {name: verified.units.get(path[0], "public") for name, path in paths if path}
    doubts = (x for x in compiled.late_warnings if x.code == "not-verified")
    warnings = (*translation.warnings, *(replace(x, span=translation.span) for x in doubts))
    checked = replace(compiled.checked, warnings=())  # these are about the style of the Fuzz
    return Compiled(checked, compiled.verified, warnings, replace(translation, units=units))


def query_module(program: Compiled, name: str) -> ModuleType:
    assert program.translation is not None
    return module_of(program.verified, name, program.translation.ending)


def _translate(
    source: Source, given: Mapping[str, object], overrides: Mapping[str, object]
) -> Translation:
    declarations, query = _parts(source)
    budget, forced = budget_in(given, query), budget_in(overrides, query)
    clause = clause_of(query)
    unit = unit_option(clause)
    catalog = Catalog(declarations, query, unit)
    queries = Queries(catalog, lambda x: privacy_of(x, clause, budget, forced), unit, bool(clause))
    selection = queries.selection(query, Place(is_top=True, may_release=True))
    plan, shown = selection.relation.plan, outputs(selection)
    if any(
        x.protection != "public" for x in (plan, *(y for each in shown for y in subqueries(each)))
    ):
        refuse_raw_rows(query)
    identifiers = Identifiers()
    signature = Signature(catalog, plan, shown, identifiers)
    with placed_at(query):
        body = body_of(selection, Writer(signature), identifiers, queries.names)
    export = [
        *laid_out(f"export def query({signature.parameters()}) =", 0),
        *laid_out(body.code, 2),
    ]
    constants, types = (
        [y for x in each for y in laid_out(x, 0)] for each in (body.constants, signature.types())
    )
    blocks = [
        "\n".join(constants),
        "\n".join(types),
        *definitions_for(body.code),
        "\n".join(export),
    ]
    return Translation(
        Source(f"{source.name} as Fuzz", "\n\n".join(filter(None, blocks)) + "\n"),
        {name: signature.path(name) for name in catalog.names},
        body.layout,
        body.margins,
        tuple({each.span: each for each in queries.warnings}.values()),
        span_of(query),
    )


def _parts(source: Source) -> tuple[list[Node], Node]:
    found = statements(source)
    for each in found:
        if isinstance(each, exp.Command) and each.name.upper() == "CREATE":
            hint = "write CREATE TABLE name (column TYPE, ...) OPTIONS(...);"
            unsupported("this form of CREATE", each, hint)
        if not isinstance(each, exp.Create | exp.Query):
            word = span_of(each).text.split()[0].upper()
            unsupported(
                f"a statement that starts with {word}", each, "write CREATE TABLE or SELECT"
            )
    queries = [each for each in found if isinstance(each, exp.Query)]
    if not queries:
        for each in found:  # a query with no `;` before it is read as part of a declaration
            declared(each)
        end = Span(source, len(source.text.rstrip()), len(source.text.rstrip()))
        raise refusal("sql-syntax", "there is no query", end, "end the file with a SELECT")
    if queries[0] is not found[-1]:
        after = found[[x is queries[0] for x in found].index(True) + 1]
        refuse("sql-syntax", "nothing may follow the query", after, "a file has one query, last")
    return found[:-1], found[-1]


def _in_sql(found: Diagnostic, query: Span) -> CompileError:
    """At the text that it is about, if that is in the SQL, and otherwise at the query."""
    span = query
    if found.span.text.startswith('"') and QUOTED.fullmatch(found.span.text):
        quoted = "'" + json.loads(found.span.text).replace("'", "''") + "'"
        if (at := query.source.text.find(quoted, query.start)) >= 0:
            span = Span(query.source, at, at + len(quoted))
    if found.code in _OF_THE_QUERY or span is not query:
        return refusal(found.code, found.title, span)
    return refusal(
        "sql-unsupported", f"this query could not be proved: {found.title}", span, OUR_FAULT
    )
