"""Compiling from Python. The compiler loads on first use, so that `import fuzzc` is quick."""

from __future__ import annotations

import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any

from fuzzc.diagnostics import Source
from fuzzc.frontend.source_files import read_source, source_from_text
from fuzzc.sql.translation import is_sql
from fuzzc_runtime import forks  # noqa: F401 - it must be in place before anything loads lazily

if TYPE_CHECKING:
    from fuzzc.pipeline import Compiled
    from fuzzc_runtime import Ledger
    from fuzzc_runtime.core.budget.amounts import Number


def compile(source: str, defines: Mapping[str, object] | None = None) -> str:
    """Compile a program's text to the Python source that `fuzzc build` would write.

    Args:
        source: The program. Its imports are found from the current folder.
        defines: New values for constants, as for `load`.

    Raises:
        CompileError: The program is refused.
    """
    if not isinstance(source, str):
        raise TypeError("fuzzc.compile takes a program's text; for a file, use fuzzc.load")
    return _compiled(source_from_text(source, "<source>"), defines, None).text()


def load(path: str | os.PathLike[str], defines: Mapping[str, object] | None = None) -> ModuleType:
    """Compile the program in a file, and return its module.

    Args:
        path: A `.fz` file, whose imports are found from its own folder. Or a `.sql` file, whose
            one export is `query`, and whose constants are `epsilon` and `delta`.
        defines: New values for constants, as `-D` gives: numbers, strings, booleans, dates, or
            lists or ranges of them. A float counts as its shortest decimal, so 0.1 is one tenth.

    Returns:
        A module with a function for each export.

    Raises:
        CompileError: The file cannot be read, or the program is refused. The compiler's warnings
            are issued through `warnings`.
    """
    from fuzzc.pipeline import module_of

    path = Path(path)
    if is_sql(path):
        return _query_module(read_source(path), {}, defines or {}, path.stem)
    return module_of(_compiled(read_source(path), defines, path.parent).verified, path.stem)


def loads(source: str, defines: Mapping[str, object] | None = None) -> ModuleType:
    """Compile a program's text, and return its module.

    Args:
        source: The program. Its imports are found from the current folder.
        defines: New values for constants, as for `load`.

    Raises:
        CompileError: The program is refused.
    """
    from fuzzc.pipeline import module_of

    if not isinstance(source, str):
        raise TypeError("fuzzc.loads takes a program's text; for a file, use fuzzc.load")
    program = _compiled(source_from_text(source, "<source>"), defines, None)
    return module_of(program.verified, "program")


def synthesize(
    table: Any,
    domain: Mapping[str, Any] | str | os.PathLike[str],
    *,
    epsilon: Number,
    delta: Number,
    person: str | None = None,
    rows_per_person: int | None = None,
    rows: int | None = None,
    seed: int | None = None,
    budget: Ledger | None = None,
    report: str | os.PathLike[str] | None = None,
) -> Any:
    """Make a synthetic table that is (ε, δ)-private. Its rows are independent, and have no ids.

    Args:
        table: Any source of a table, such as a frame, a path, a `CsvFile` or a cursor.
        domain: The public values of each column, or the path of a JSON file of them.
        epsilon: The ε to spend.
        delta: The δ to spend, which must be above 0.
        person: The column of ids, if a person is protected and not a row.
        rows_per_person: The most rows of one person that count, by default 1.
        rows: How many rows to make, by default a noisy count of those that count.
        seed: A whole number that makes the output reproducible, and not private.
        budget: A ledger, which is charged once, after the table is read and before any step.
        report: A file for an HTML page that sets the result beside the noisy measurements.

    Returns:
        A Polars frame or an Arrow table if `table` is one. Otherwise a pandas frame, or an Arrow
            table if pandas is not installed.

    Raises:
        InputError: The table, the domain or an option is refused. Nothing was spent.
        BudgetError: The ledger cannot pay, or was given with a seed.
    """
    from fuzzc.synthesis.frames import synthetic_frame
    from fuzzc.synthesis.synthesizer import Synthesizer

    synthesizer = Synthesizer(
        domain,
        epsilon=epsilon,
        delta=delta,
        person=person,
        rows_per_person=rows_per_person,
        rows=rows,
        seed=seed,
        budget=budget,
    )
    return synthetic_frame(synthesizer, table, report)


def query(
    sql: str,
    tables: Mapping[str, Any],
    *,
    epsilon: Number | None = None,
    delta: Number | None = None,
    seed: int | None = None,
    budget: Ledger | None = None,
) -> Any:
    """Run a SQL query with differential privacy. Each call is a new release.

    Args:
        sql: `CREATE TABLE` statements, and then one query.
        tables: A frame, a path or another source for each table that the query reads.
        epsilon: The budget, for a query that has no privacy clause.
        delta: Its δ, which keys that are not public need.
        seed: A whole number that makes the output reproducible, and not private.
        budget: A ledger, which is charged before the result is returned.

    Returns:
        The query's columns and rows. They are a Polars frame or an Arrow table if a table was
            given as one, and otherwise a pandas frame, or an Arrow table where pandas is absent.

    Raises:
        CompileError: The query is refused.
        InputError: A table is missing, or does not fit its declaration.
        BudgetError: The ledger cannot pay for the call, or was given with a seed.
    """
    from fuzzc_runtime.frames.libraries import library_of

    if not isinstance(sql, str) or not isinstance(tables, Mapping):
        raise TypeError("fuzzc.query takes the text of a query, and a mapping of its tables")
    given = {"epsilon": epsilon, "delta": delta}
    export = _query_module(source_from_text(sql, "<sql>"), given, {}, "query").query
    return library_of(*tables.values())(export(tables, seed=seed, budget=budget))


def _query_module(
    source: Source, given: Mapping[str, object], overrides: Mapping[str, object], name: str
) -> ModuleType:
    from fuzzc.sql.compiling import compile_query, query_module

    compiled = compile_query(source, given, overrides)
    for warning in compiled.late_warnings:
        warnings.warn(warning.render("warning"), stacklevel=3)
    return query_module(compiled, name)


def _compiled(
    source: Source, defines: Mapping[str, object] | None, directory: Path | None
) -> Compiled:
    from fuzzc.pipeline import compile_source

    compiled = compile_source(source, defines or {}, directory)
    for warning in (*compiled.checked.warnings, *compiled.late_warnings):
        warnings.warn(warning.render("warning"), stacklevel=3)
    return compiled
