"""Writing a program's theorems, as `fuzzc explain --format coq` does."""

from pathlib import Path

from tests.support import ROOT, fuzzc

PAPER = sorted((ROOT / "examples" / "paper").glob("*.fz"))
EXAMPLES = [*PAPER, ROOT / "examples" / "mean_spending.fz"]
FRAGMENT = Path(__file__).with_name("fragment.fz")


def explained(program, folder=None):
    """The program is a path, or else a text to save in the folder."""
    if folder:
        (folder / "program.fz").write_text(program, "utf-8")
    return fuzzc("explain", folder / "program.fz" if folder else program, "--format", "coq")


def theorems(program, folder=None):
    outcome = explained(program, folder)
    assert outcome.status == 0, outcome.err
    return outcome.out
