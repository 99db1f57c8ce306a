"""`fuzzc audit`."""

from __future__ import annotations

import sys
from argparse import Namespace
from collections.abc import Iterator

from fuzzc.accuracy.loaded_tables import TableCache
from fuzzc.audit.auditor import RISK, USUAL_DRAWS, Finding, Verdict, audit
from fuzzc.cli.accuracy import subject_of
from fuzzc.cli.programs import compiled
from fuzzc.cli.terminal_columns import shown
from fuzzc.explain.guarantees import show_guarantee


def command(options: Namespace) -> int:
    program = compiled(options)
    subject = subject_of(program, options, TableCache())
    name, guarantee = subject.spec.name, subject.spec.guarantee
    definition = next(x for x in program.checked.definitions if x.exported and x.name == name)
    violated = []
    for verdict in audit(subject, definition, options.size, options.seed):
        lines = _report(verdict, show_guarantee(guarantee[verdict.parameter]), options.size is None)
        print(*lines, sep="\n", flush=True)
        violated += [verdict.parameter] if verdict.violated else []
    if not guarantee:
        print(f"{name} has no private parameter, so it promises nothing to test")
    elif violated:
        print(f"VIOLATION: {name} breaks its guarantee for {', '.join(violated)}")
    else:
        print("no violation found")
    if guarantee:
        print(f"all the lower bounds hold together with {1 - RISK:.2%} confidence")
    sys.stdout.flush()
    print("this output is not private: it shows rows, and many releases", file=sys.stderr)
    return 1 if violated else 0


def _report(verdict: Verdict, proved: str, by_default: bool) -> Iterator[str]:
    outcome = "VIOLATED" if verdict.violated else "ok"
    yield f"{verdict.parameter}: proved {proved}; measured at least {verdict.bound:.4g}: {outcome}"
    for finding in verdict.findings:
        yield f"  from {finding.start}: at least {finding.bound:.4g}"
        for label, text in _details(finding, by_default):
            yield f"    {label:<10} {shown(text)}"


def _details(finding: Finding, by_default: bool) -> Iterator[tuple[str, str]]:
    yield "neighbour", f"{finding.change}, the best of {finding.tried:,} tried"
    if evidence := finding.evidence:
        yield "event", evidence.events.text if finding.bound else "none told the two apart"
        tested = f"{evidence.draws:,} fresh draws on each"
        if finding.bound and len(evidence.events.cuts) == 1:
            ours, theirs = (int(counts[0]) for counts in evidence.counts)
            tested = f"seen {ours:,} times, and {theirs:,} on the neighbour, in {tested}"
        yield "test", tested
        if by_default and 2 * evidence.draws < USUAL_DRAWS:
            yield "note", "fewer draws than usual, as the program is wide or slow: see --size"
