"""`build`, `check`, `run` and `ledger`, as a user types them. The data is synthetic."""

import csv
import io
import json
import signal
import subprocess
import sys

import numpy as np
import pytest

from fuzzc import __version__
from fuzzc.margins import margins
from tests.support import compiled, fuzzc, module

COUNT = "const eps = 0.5\nexport def f(db: bag {x: real}) = laplace[eps](count(db))\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "p.fz").write_text(COUNT)
    (tmp_path / "t.csv").write_text("x,s\n1,a\n2,=1+1\n3,a\n")
    return tmp_path


@pytest.fixture
def run(folder):
    def run(text, *flags):
        (folder / "q.fz").write_text(text, "utf-8")
        return fuzzc("run", "q.fz", *flags)

    return run


def test_help_and_version():
    assert fuzzc("--version").out == f"fuzzc {__version__}\n"
    for command in ("build", "check", "explain", "run", "audit", "accuracy", "ledger"):
        assert command in fuzzc("--help").out
        assert fuzzc(command, "--help").status == 0


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("", 2, "COMMAND"),
        ("check p.fz -D eps", 2, "NAME=VALUE"),
        ("check p.fz -D esp=1", 1, "no such `const`"),
        ("check p.fz -D eps=@absent.txt", 1, "absent.txt"),
        ("check absent.fz", 1, "absent.fz"),
        ("build p.fz -o p.fz", 2, "overwrite"),
        ("build p.fz -o absent/p.py", 1, "absent/p.py: No such file"),
        ("run p.fz", 2, "--input db=FILE"),
        ("run p.fz g", 2, "name one of f"),
        ("run p.fz --input bd=t.csv", 2, "it takes db"),
        ("run p.fz --input db=t.csv --input db=t.csv", 2, "more than once"),
        ("run p.fz --input db=absent.csv", 1, "absent.csv"),
        ("run p.fz --input db=t.csv --size -1", 2, "whole number"),
        ("run p.fz --input db=t.csv --size 1e12", 1, "smaller size"),
        ("run p.fz --input db=t.csv --size 1e8", 1, "too many to print"),
        ("run p.fz --input db=t.csv --ledger absent", 1, "absent"),
        ("run p.fz --input db=t.csv --ledger t.csv", 1, "t.csv"),
        ("ledger create b --epsilon x", 2, "epsilon"),
        ("ledger create b --rho 1 --delta 1e-6", 2, "delta"),
        ("ledger create t.csv --epsilon 1", 1, "t.csv"),
    ],
)
def test_a_failure_has_its_status_and_names_its_cause(arguments, status, message):
    outcome = fuzzc(*arguments.split())
    assert (outcome.status, outcome.out) == (status, "")
    assert message in outcome.err
    assert "internal error" not in outcome.err


def test_a_failed_build_leaves_the_old_module(folder):
    assert fuzzc("build", "p.fz", "-o", "p.py").status == 0
    built = (folder / "p.py").read_text()
    assert fuzzc("build", "p.fz").out == built
    outcome = fuzzc("build", "p.fz", "-o", "p.py", "-D", "eps=0")
    assert outcome.status == 1
    assert outcome.err.startswith("p.fz:2:")
    assert (folder / "p.py").read_text() == built
    assert sorted(path.name for path in folder.iterdir()) == ["p.fz", "p.py", "t.csv"]


def test_check_prints_types_and_guarantees():
    assert fuzzc("check", "p.fz").out.splitlines() == [
        "f : !0.5 bag {x: real} -o Dist real",
        "  db: ε = 0.5",
        "  verified; the privacy unit of db is one row",
    ]
    entry = json.loads(fuzzc("check", "p.fz", "--json", "-D", "eps=1/4").out)["definitions"]["f"]
    assert entry["guarantee"] == {"db": {"epsilon": 0.25, "delta": 0}}


def test_check_loads_no_array_library():
    script = (
        "import sys, fuzzc.cli; fuzzc.cli.main(['check', 'p.fz']); "
        "sys.exit(bool({'numpy', 'flint', 'black', 'jinja2'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True).returncode == 0


def test_run_gives_what_the_module_gives_and_keeps_notes_off_standard_output():
    outcome = fuzzc("run", "p.fz", "--input", "db=t.csv", "--seed=3", "--size=2", "--format=json")
    assert json.loads(outcome.out) == module(COUNT).f("t.csv", seed=3, size=2).tolist()
    assert "ε = 0.5 for each of 2 releases" in outcome.err
    assert "not private" in outcome.err


def test_flags_may_come_before_the_exports_name():
    assert fuzzc("run", "p.fz", "--input", "db=t.csv", "f").status == 0


def test_inputs_are_read_by_their_types(run):
    text = (
        "export def f(p: public {r: real, i: int}, b: public bool, s: public str,\n"
        "  o: public (int?), v: public vec[2] real) = (p, b, s, o, v, 1 / (p.r - p.r))"
    )
    given = ["p.r=0.1", "p.i=1e+05", "b=Yes", "s=007", "o=", "v=[1, 2.5]"]
    outcome = run(text, *(f"--input={x}" for x in given), "--format=json")
    assert json.loads(outcome.out) == [{"r": 0.1, "i": 100000}, True, "007", None, [1, 2.5], "inf"]
    given[1] = "p.i=2.5"
    assert "p.i is declared `int`, but holds 2.5" in run(text, *(f"--input={x}" for x in given)).err


def test_a_string_constant_takes_its_text_or_says_how_to_write_it(run):
    def given(text):
        return run('const c = "a" export def f = c', "-D", f"c={text}", "--format=json")

    for text in ("C#", " it's ", 'a "b"', "{x} $y", "a\\b", "a\nb", "@ann", "", "a=b", "1"):
        assert json.loads(given(text).out) == text
    for text in ("@t.csv", '"a" or "b"'):
        assert "as a string" in given(text).err
        assert json.loads(given(json.dumps(text)).out) == text


GROUPED = """
const keys = ["a", "=1+1"]
export def f(db: bag {s: str}) =
  bind all <- geometric[99](count(db));
  bind by <- group_by[keys](db, fun r => r.s, fun g =>
    bind n <- geometric[99](count(g)); return {n = n, less = -n});
  return {all = all, by = by}
"""


def test_groups_print_as_a_table_with_their_keys(run):
    assert run(GROUPED, "--input", "db=t.csv").out.splitlines() == [
        "all  3  ± 0",
        "",
        "key   by.n ± 0  by.less",
        "a            2       -2",
        "=1+1         1       -1",
    ]


def test_a_key_stays_text_in_a_spreadsheet_and_a_negative_number_stays_a_number(run):
    rows = list(csv.reader(io.StringIO(run(GROUPED, "--input=db=t.csv", "--format=csv").out)))
    assert rows == [
        ["key", "all", "by.n", "by.less"],
        ["", "3", "", ""],
        ["a", "", "2", "-2"],
        ["'=1+1", "", "1", "-1"],
    ]


def test_keys_come_from_a_file_of_any_length(run, folder):
    keys = ["a", *(f"{n:050}" for n in range(90_000))]
    (folder / "keys.txt").write_bytes("\r\n".join(keys).encode("utf-8-sig"))
    outcome = run(GROUPED, "--input=db=t.csv", "-D", "keys=@keys.txt", "--format=json")
    assert json.loads(outcome.out)["by"]["key"] == keys


def test_a_batch_of_discovered_keys_prints_as_one_table(run, folder):
    (folder / "t.csv").write_text("s\n" + 'b\n"\x1b[2J\n."\n' * 9 + "rare\n")
    text = (
        "export def f(db: bag str) =\n"
        "  discover[99, 1e-9](db, fun s => s, fun g => geometric[99](count(g)))"
    )
    assert [
        line.split() for line in run(text, "--input=db=t.csv", "--size=2").out.splitlines()
    ] == [
        ["draw", "key", "value", "±", "0"],
        *([draw, key, "9"] for draw in "01" for key in (r"'\x1b[2J\n.'", "b")),
    ]


def test_nested_keys_each_get_a_column(run):
    text = "export def f = [[if i < j then inl(i + j) else inr(()) for j in [0, 5]] for i in 2]"
    assert run(text, "--format=csv").out.split() == [
        "key,key2,value",
        "0,0,",
        "0,5,5",
        "1,0,",
        "1,5,6",
    ]


def test_csv_flags_reach_the_reader(run, folder):
    (folder / "t.csv").write_bytes("größe;y\n1.234,5;0\n".encode("cp1252"))
    text = (
        "export def f(db: public bag {größe: real}) = db |> map(fun r => r.größe) |> sum[0, 2048]"
    )
    flags = ["--encoding=cp1252", "--decimal=,", "--thousands=.", "--format=json"]
    assert run(text, "--input=db=t.csv", *flags).out == "1234.5\n"


def test_a_ledger_allows_its_whole_budget_and_no_more():
    def spend(epsilon):
        return fuzzc("run", "p.fz", "--input=db=t.csv", f"-Deps={epsilon}", "--ledger=b")

    assert fuzzc("ledger", "create", "b", "--epsilon", "1").status == 0
    assert [spend(epsilon).status for epsilon in ("0.1", "0.9")] == [0, 0]
    refused = spend("1e-12")
    assert (refused.status, refused.out) == (1, "")
    lines = fuzzc("ledger", "show", "b").out.splitlines()
    assert lines[2].split()[:4] == ["left", "epsilon", "=", "0,"]
    assert [line.split()[2:5] for line in lines[5:]] == [["f", "1", "0.1"], ["f", "1", "0.9"]]


@pytest.mark.parametrize(
    "mechanism", ["laplace[0.3, 2]", "gaussian[1, 1e-6]", "geometric[0.1]", "geometric[2]"]
)
def test_a_margin_covers_95_percent_and_no_narrower_one_does(mechanism):
    text = f"export def f(x: int) = bind y <- {mechanism}(x); return {{y = y, twice = 2 * y}}"
    (found,) = map(margins, compiled(text).procedures)
    assert list(found) == [("y",)]
    errors, margin = np.abs(module(text).f(0, size=400_000, seed=0)["y"]), found["y",]
    whole = errors.dtype.kind == "i"
    assert np.mean(errors <= margin) >= (0.95 if whole else 0.949)
    assert np.mean(errors <= (margin - 1 if whole else margin * 0.98)) < 0.95


def started(*flags):
    command = [sys.executable, "-m", "fuzzc", "run", "p.fz", "--input=db=t.csv", *flags]
    process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE)
    process.stdout.readline()
    return process


def test_a_closed_pipe_ends_quietly():
    with started("--size=50000") as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 141)


def test_ctrl_c_ends_quietly():
    with started("--size=50000") as process:
        process.send_signal(signal.SIGINT)
        assert (process.communicate()[1], process.returncode) == (b"", 130)
