"""Every check of the back end, on one compilation of a case."""

from functools import partial
from pathlib import Path
from traceback import extract_tb

import pytest

from fuzzc.lowering import program
from fuzzc.pipeline import lowered
from fuzzc.verify import Verified
from tests.evidence import preservation
from tests.evidence.differential import Subject
from tests.evidence.layouts import Misdeclared
from tests.evidence.shrinking import holds

CHECKS = ("verifier", "layouts", "agreement", "preservation")


def examine(case, checks=CHECKS, checked=None):
    """Raise an error if the case fails one of the checks. `caught_by` says which it was.

    Otherwise, give whether the comparison was settled, and the largest share of a bound that was
    used. A program that the checker refuses gives None; the back end may refuse no other.
    `checked` is what the checker made of it, if that is already known.
    """
    if (checked := checked or preservation.accepted(case.text)) is None:
        return None
    with pytest.MonkeyPatch.context() as patch:
        case.arrange(patch, but=() if "layouts" in checks else ["layouts checked"])
        if "verifier" not in checks:
            skip_the_verifier(patch)
        compiled = lowered(checked)
        if tuple(checks) == ("verifier",):
            return True, 0.0
        subject, settled, used = Subject(compiled), True, 0.0
        if "agreement" in checks:
            settled = subject.compare_batch(case.inputs, case.varied, case.size)
        elif "layouts" in checks:
            subject.batch(case.inputs, case.varied, case.size)
        if "preservation" in checks:
            used = preservation.in_module(case, checked, subject)
        return settled, used


def passes(case, checks=CHECKS):
    """As `examine`, but a failing case is made small. Only the check that failed runs for that."""
    try:
        return examine(case, checks)
    except Exception as error:
        failure = error
    check = caught_by(failure)
    holds(partial(examine, checks=[check] if check in checks else checks), case)
    raise AssertionError(f"this fails, though not under {check} alone:\n{case}") from failure


def skip_the_verifier(patch):
    patch.setattr(program, "verify", lambda procedure: Verified(procedure, {}, {}, ()))


def caught_by(error):
    """The check that raised an error. A module that raises one does not agree with anything."""
    frames = [
        *extract_tb(error.__traceback__),
        *extract_tb((error.__cause__ or error).__traceback__),
    ]
    files = [Path(frame.filename).with_suffix("").parts for frame in frames]
    if isinstance(error, Misdeclared):
        return "layouts"
    if any(("fuzzc", "verify") in zip(parts, parts[1:], strict=False) for parts in files):
        return "verifier"
    if any(parts[-2:] == ("evidence", "preservation") for parts in files):
        return "preservation"
    return "build" if any(parts[-1] == "pipeline" for parts in files) else "agreement"
