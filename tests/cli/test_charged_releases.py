"""A release that was charged is delivered in little memory, or its loss is told."""

import contextlib
import errno
import os
import signal
import subprocess
import sys
import tempfile
import tracemalloc
from pathlib import Path

import pytest

from fuzzc.cli import main
from fuzzc_runtime import BudgetError, Ledger
from fuzzc_runtime.core.budget import database, records
from tests.evidence.seeds import sized
from tests.support import fuzzc, module

PROGRAM = """const keys = 200
export def f(db: bag {x: int}) = laplace[0.5](group_by[keys](db, fun r => r.x, count))"""
MORE = sized(25, 60)
RUN = ("run", "p.fz", "--input=db=t.csv", "--ledger=book")
CHARGED = "this release was charged epsilon = 0.5, delta = 0 to the ledger"
FORMS = ["-o=m.csv", "-o=m.parquet", "-o=m.xlsx", "--format=table", "--format=csv", "--format=json"]

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full and signals")


@pytest.fixture(autouse=True)
def ledger(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("p.fz").write_text(PROGRAM)
    Path("t.csv").write_text("x\n1\n2\n")
    return Ledger.create("book", epsilon=1000)


def failing(error):
    def fail(*_, **__):
        raise error

    return fail


def started(*arguments, **settings):
    settings = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | settings
    return subprocess.Popen([sys.executable, "-m", "fuzzc", *arguments], **settings)


def peak_after_the_charge(monkeypatch, *flags):
    charge = Ledger.charge
    with (
        monkeypatch.context() as patch,
        open("printed", "w") as out,
        contextlib.redirect_stdout(out),
    ):
        patch.setattr("fuzzc_runtime.frames.blocks.BLOCK_CELLS", 256)
        patch.setattr(Ledger, "charge", lambda *given: (charge(*given), tracemalloc.start())[0])
        try:
            assert main([*RUN, *flags]) == 0
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()


@pytest.mark.parametrize("form", FORMS)
def test_memory_after_the_charge_does_not_grow_with_the_result(monkeypatch, form):
    few, many = (peak_after_the_charge(monkeypatch, form, f"--size={n}") for n in (15, 15 + MORE))
    assert many - few < 4 * MORE * 200  # half of one more copy of the added numbers


@pytest.mark.parametrize("form", ["-o=m.csv", "--format=table"])
def test_long_keys_make_short_blocks(monkeypatch, form):
    Path("p.fz").write_text(PROGRAM.replace("200", f'["{"k" * 20_000}"]').replace("int", "str"))
    assert peak_after_the_charge(monkeypatch, form, "--size=200") < 500_000


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("error", "status", "message"),
    [
        (MemoryError, 1, "out of memory"),
        (KeyboardInterrupt, 130, ""),
        (ZeroDivisionError, 1, "with the program, the command and `fuzzc --version`"),
    ],
)
def test_any_failure_after_the_charge_says_how_much(
    ledger, monkeypatch, form, error, status, message
):
    for name in ("run.sections_of", "run.json_pieces"):
        monkeypatch.setattr(f"fuzzc.cli.{name}", failing(error))
    done = fuzzc(*RUN, form)
    assert done.status == status and message in done.err and CHARGED in done.err
    assert ("could not be printed" in done.err) == form.startswith("-o")
    assert ledger.statement().spent["epsilon"] == 0.5


def test_a_bad_row_is_found_before_the_charge(ledger):
    Path("t.csv").write_text("x\n" + "1\n" * 100_000 + "one\n")
    done = fuzzc(*RUN)
    assert done.status == 1 and "charged" not in done.err and not ledger.statement().entries


@pytest.mark.parametrize("when", ["before the commit", "after it", "after it, and unreadable"])
def test_a_python_call_that_is_cut_short_notes_whether_it_was_charged(ledger, monkeypatch, when):
    transaction = database.transaction

    @contextlib.contextmanager
    def interrupted(path, *, write):
        with transaction(path, write=write) as connection:
            yield connection
            if write and when == "before the commit":
                raise KeyboardInterrupt
        if write:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt) as caught:
        patch.setattr(database, "transaction", interrupted)
        if "unreadable" in when:
            patch.setattr(records, "audit", failing(BudgetError))
        module(PROGRAM).f("t.csv", budget=ledger)
    notes = getattr(caught.value, "__notes__", [])
    assert len(notes) == len(ledger.statement().entries) == (when != "before the commit")
    expected = CHARGED.replace("was", "may have been") if "unreadable" in when else CHARGED
    assert all(expected in note for note in notes)


@on_linux
@pytest.mark.parametrize("end", ["pipe", signal.SIGINT, signal.SIGKILL])
def test_a_process_that_is_stopped_has_said_what_it_charged(end):
    with started(*RUN, "-Dkeys=50000") as process:
        process.stdout.readline()
        process.stdout.close() if end == "pipe" else process.send_signal(end)
        said = process.stderr.read()
    assert process.returncode == {"pipe": 141, signal.SIGINT: 130}.get(end, -signal.SIGKILL)
    assert said.startswith("charged epsilon = 0.5") and (CHARGED in said or end == signal.SIGKILL)


@on_linux
@pytest.mark.parametrize("fault", ["full", "closed", "no reader"])
def test_nothing_is_charged_if_standard_output_cannot_be_written(ledger, fault):
    reader, writer = os.pipe()
    os.close(reader)
    with open("/dev/full", "w") as full, open(writer, "w") as pipe:
        closing = (lambda: os.close(1)) if fault == "closed" else None
        process = started(*RUN, stdout=full if fault == "full" else pipe, preexec_fn=closing)
    said = process.communicate()[1]
    assert process.returncode == (141 if fault == "no reader" else 1)
    assert said == "" if fault == "no reader" else said.startswith("fuzzc: error: standard output")
    assert not ledger.statement().entries


@on_linux
@pytest.mark.parametrize("form", FORMS[:3])
def test_a_full_disk_gets_one_plain_error_in_every_format(form):
    Path(name := form[3:]).symlink_to("/dev/full")
    done = fuzzc(*RUN, form, "-Dkeys=2000")
    assert f"fuzzc: error: {name}: No space left on device\n" in done.err and CHARGED in done.err
    assert (done.status, len(done.out.splitlines())) == (1, 2001)


@on_linux
def test_a_print_that_is_cut_short_fails_even_when_python_is_unbuffered():
    import resource

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000))

    with open("printed", "w") as out:
        flags = (*RUN, "-Dkeys=5000", "--format=csv", "--key-names")
        unbuffered = os.environ | {"PYTHONUNBUFFERED": "1", "PYTHONDONTWRITEBYTECODE": "1"}
        process = started(*flags, stdout=out, env=unbuffered, preexec_fn=limit)
    said = process.communicate()[1]
    assert process.returncode == 1 and "standard output: File too large" in said and CHARGED in said


@on_linux
def test_the_other_commands_give_the_same_error():
    for name in ("m.py", "m.svg"):
        Path(name).symlink_to("/dev/full")
    built = fuzzc("build", "p.fz", "-o", "m.py")
    drawn = fuzzc("accuracy", *RUN[1:3], "--size=100", "-Dkeys=1", "--plot=m.svg")
    assert built.err.endswith("fuzzc: error: m.py: No space left on device\n")
    assert drawn.err.endswith("fuzzc: error: m.svg: No space left on device\n")
    with open("/dev/full", "w") as full:
        process = started("explain", "p.fz", stdout=full)
    assert process.communicate()[1] == "fuzzc: error: No space left on device\n"
    assert process.returncode == 1


@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize("step", ["xlsxwriter.worksheet.Worksheet._write_cell", "os.utime"])
def test_a_workbook_whose_scratch_folder_is_full_can_be_made_in_another(monkeypatch, step):
    def filling(*given):
        patch.setattr(step, failing(OSError(errno.ENOSPC, "No space left on device")))
        return charge(*given)

    charge = Ledger.charge
    for folder in ("small", "large"):
        Path(folder).mkdir()
    monkeypatch.setenv("TMPDIR", "small")
    monkeypatch.setattr(tempfile, "tempdir", None)
    with monkeypatch.context() as patch:
        patch.setattr(Ledger, "charge", filling)
        done = fuzzc(*RUN, "-o=m.xlsx")
    assert "fuzzc: error: m.xlsx: No space left on device, in " in done.err
    assert "set TMPDIR" in done.err and CHARGED in done.err and not os.listdir("small")
    monkeypatch.setenv("TMPDIR", "large")
    monkeypatch.setattr(tempfile, "tempdir", None)
    assert fuzzc(*RUN, "-o=m.xlsx").status == 0
