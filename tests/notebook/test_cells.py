"""`fuzzc.loads`, and the `%%fuzz` cell in a shell of this process."""

import pickle
from datetime import date

import numpy as np
import pytest
from IPython.core.interactiveshell import InteractiveShell
from IPython.utils.capture import capture_output
from traitlets.config import Config

import fuzzc

COUNT = "const eps = 1\nexport def f(db: bag {x: real}) = laplace[eps](count(db))\n"


@pytest.fixture
def cell(tmp_path, monkeypatch):
    """Runs a cell, and gives whether it succeeded, with what it showed."""
    monkeypatch.chdir(tmp_path)
    settings = Config({"HistoryManager": {"enabled": False}})
    shell = InteractiveShell.instance(config=settings, ipython_dir=str(tmp_path))

    def run(text):
        with capture_output() as shown:
            return shell.run_cell(text).success, shown

    run.names = shell.user_ns
    assert run("%load_ext fuzzc")[0]
    yield run
    shell.restore_sys_module_state()
    shell.cleanup()
    InteractiveShell.clear_instance()


def test_loads_gives_the_module_of_a_text(tmp_path):
    f = fuzzc.loads(COUNT, defines={"eps": 0.25}).f
    assert pickle.loads(pickle.dumps(f)).guarantee == {"db": {"epsilon": 0.25, "delta": 0.0}}
    with pytest.raises(fuzzc.CompileError, match="<source>:1:11"):
        fuzzc.loads("const a = b")
    with pytest.raises(TypeError, match="use fuzzc.load"):
        fuzzc.loads(tmp_path / "a.fz")


def test_a_cell_defines_only_its_exports_and_shows_their_spending(cell):
    before = cell("share = 0.5") and set(cell.names)
    done, shown = cell(f"%%fuzz -D eps=$share\n{COUNT}def g(x: real) = x")
    assert done and set(cell.names) - before == {"f"}
    assert cell.names["f"].guarantee["db"]["epsilon"] == 0.5
    (output,) = shown.outputs
    assert "3  ε = 0.5  laplace[eps](count(db))" in output.data["text/plain"]
    assert "Derivation" not in output.data["text/plain"]
    assert "<table" in output.data["text/html"]


def test_a_programs_text_stays_text(cell):
    rows = 'filter(db, fun r => r.s == "<b>")'
    _, shown = cell(f"%%fuzz\nexport def f(db: bag {{s: str}}) = laplace[1](count({rows}))")
    page = shown.outputs[0].data["text/html"]
    assert "&lt;b&gt;" in page and "<b>" not in page


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("%%fuzz\nconst a = 1\nconst b = c", "<cell>:3:11: error"),
        (f"%%fuzz -D epss=1\n{COUNT}", "no such `const`"),
        (f"%%fuzz -D eps=@absent.txt\n{COUNT}", "cannot read absent.txt"),
        (f"%%fuzz eps=1\n{COUNT}", "-D NAME=VALUE"),
        (f"%%fuzz -D 'eps=1\n{COUNT}", "no closing quotation"),
    ],
)
def test_an_error_fails_the_cell_with_only_its_message(cell, text, message):
    done, shown = cell(text)
    said = shown.stdout + shown.stderr
    assert not done and "f" not in cell.names
    assert message in said and "Traceback" not in said and "magic.py" not in said


def test_a_cell_without_exports_says_so(cell):
    done, shown = cell("%%fuzz\ndef g(x: real) = x")
    assert done and "write `export`" in shown.stdout


TEXTS = [
    "C#",
    "# a",
    "it's",
    '"a"',
    'a "b',
    " a  b ",
    "{x}",
    "$x",
    "a\\b\\",
    "a\nb",
    "@keys",
    "",
    "-D",
]


@pytest.fixture
def defined(cell):
    """The value that a constant gets from a line, with these variables."""

    def value(line, default='"a"', **names):
        cell.names.update(names)
        done, shown = cell(f"%%fuzz {line}\nconst c = {default} const n = 1\nexport def f = c")
        assert done, shown.stdout + shown.stderr
        result = cell.names["f"]()
        return result.tolist() if isinstance(result, np.ndarray) else result

    return value


def test_a_variables_text_stays_text(defined, tmp_path):
    (tmp_path / "keys").write_text("k")
    whole = ["c=$x", "c={x}", '"c=$x"', "'c={x}'", "c={x!r}", "'c=\"{x}\"'", "c=$x -D n=2 # it's"]
    for x in TEXTS:
        assert [defined(f"-D {line}", x=x) for line in whole] == [x] * len(whole)
        assert defined("-D c=<$x>", x=x) == f"<{x}>"
        assert defined('-D \'c=["{x}", "z"]\'', '["a"]', x=x) == [x, "z"]
    assert defined("-D c=$x", '["a"]', x=TEXTS) == TEXTS


@pytest.mark.parametrize(
    ("line", "default", "x", "value"),
    [
        ("-D c=C#", '"a"', 0, "C#"),
        ("-D c=US$5", '"a"', 0, "US$5"),
        ("-D c=$$x", '"a"', 0, "$x"),
        ("-D 'c=$x'", '"a"', 0, "$x"),
        ("-D c={{x}}", '"a"', 0, "{x}"),
        ("-D c=$absent", '"a"', 0, "$absent"),
        ("-D c=$x", '"a"', 7, "7"),
        ("-D c={repr(x)}", '"a"', "a b", "a b"),
        ("-D c={x['k']}", '"a"', {"k": "a b"}, "a b"),
        ('-D "$x"', '"a"', 'c=it\'s "b"', 'it\'s "b"'),
        ("$x", "1", "-D c=2 -D n=3", 2),
        ("-D $x=2", "1", "c", 2),
        ("-D c=$x", "0.5", "1/4", 0.25),
        ("-D c=1/$x", "0.5", 4, 0.25),
        ("-D c={x * 2} # twice", "1", 4, 8),
        ("-D c=$x.real", "1", 4, 4),
        ("-D c=$x", "0.5", np.float32(0.1), 0.1),
        ("-D c=$x", "false", True, True),
        ("-D c=$x", "false", np.True_, True),
        ('-D "c=$x"', "[1]", [2, 3], [2, 3]),
        ("-D c=$x", "[1]", np.arange(2, 4), [2, 3]),
        ("-D c=$x", 'date("2020-01-01")', date(2024, 2, 29), date(2024, 2, 29)),
        ("-D c=@$x", "[1]", "my #1 keys", [5, 6]),
        ("-D c=$x", "[1]", "@my #1 keys", [5, 6]),
        ("-D 'c={a = 2}' -D n=$x", "{a = 1}", 3, {"a": 2}),
    ],
)
def test_each_spelling_of_a_value(defined, tmp_path, line, default, x, value):
    (tmp_path / "my #1 keys").write_text("5\n6\n")
    assert defined(line, default, x=x) == value
