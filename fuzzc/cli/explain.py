"""`fuzzc explain`."""

from __future__ import annotations

import sys
from argparse import Namespace
from collections.abc import Sequence

from fuzzc.cli.errors import RefusedError, UsageError
from fuzzc.cli.programs import checked, compiled_query, warn
from fuzzc.diagnostics import CompileError
from fuzzc.explain.formats import as_json, as_latex, as_text
from fuzzc.explain.report import Report, accepted, refused
from fuzzc.explain.shown_nodes import Detail
from fuzzc.frontend.source_files import read_source
from fuzzc.limits import with_deep_stack
from fuzzc.pipeline import lowered
from fuzzc.sql.translation import is_sql
from fuzzc.typing.exports.summary import Definition
from fuzzc.typing.metrics.derivation import PrivacyError
from fuzzc.typing.programs.program import Checked
from fuzzc.verify import Verified

_PRINTED_STEPS, _PAGE_STEPS = 800, 5_000


def command(options: Namespace) -> int:
    """A refused program still gets what there is of its derivation."""
    if is_sql(options.program):
        return _of_query(options)
    source, detail = read_source(options.program), _detail(options)
    if options.format == "coq":
        return _theorems(_chosen(checked(options, source), options))
    try:
        program = checked(options, source)
    except PrivacyError as error:
        found = error
        _write(with_deep_stack(lambda: refused(source, found, detail)), options)
        raise
    definitions = _chosen(program, options)

    def write(verified: Sequence[Verified]) -> None:
        report = with_deep_stack(lambda: accepted(source, program, definitions, detail, verified))
        _write(report, options)

    try:
        compiled = lowered(program)
    except CompileError as error:
        write(())
        if error.diagnostic.code != "too-large":
            raise
        # Its proof is whole, and may show where it grows.
        warn([error.diagnostic])
    else:
        write(compiled.verified)
        warn(compiled.late_warnings)
    return 0


def _of_query(options: Namespace) -> int:
    """The proof is about the Fuzz that the SQL becomes."""
    query = compiled_query(options)
    assert query.translation is not None
    fuzz, found, detail = query.translation.fuzz, _chosen(query.checked, options), _detail(options)
    if options.format == "coq":
        return _theorems(found)
    report = with_deep_stack(lambda: accepted(fuzz, query.checked, found, detail, query.verified))
    _write(report, options)
    return 0


def _theorems(definitions: Sequence[Definition]) -> int:
    from fuzzc.explain.coq import notation, theorems

    try:
        written = with_deep_stack(lambda: theorems.render(definitions))
    except notation.UncoveredError as error:
        raise RefusedError(f"{error.span}: the proofs in Coq do not cover {error}") from None
    sys.stdout.buffer.write(written.encode())
    return 0


def _detail(options: Namespace) -> Detail:
    if options.format == "html":
        return Detail(options.depth or 0, _PAGE_STEPS)
    if options.depth is not None:
        return Detail(options.depth, 0)
    return Detail() if options.format == "json" else Detail(0, _PRINTED_STEPS, brief=True)


def _chosen(program: Checked, options: Namespace) -> Sequence[Definition]:
    found = program.definitions
    if not found:
        raise RefusedError(f"{options.program} has no `def` without [parameters] to explain")
    if options.name is None:
        return [each for each in found if each.exported] or found
    named = [each for each in found if each.name == options.name]
    if not named:
        raise UsageError(
            f"{options.program} has no definition {options.name!r} without [parameters]:"
            f" name one of {', '.join(each.name for each in found)}"
        )
    return named


def _write(report: Report, options: Namespace) -> None:
    if options.format == "text":
        sys.stdout.write(as_text.render(report))
    elif options.format == "html":
        from fuzzc.explain.formats import as_html

        sys.stdout.buffer.write(as_html.render(report, options.depth).encode())
    else:
        render = as_json.render if options.format == "json" else as_latex.render
        sys.stdout.buffer.write(render(report).encode())
    sys.stdout.flush()
