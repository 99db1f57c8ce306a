"""Programs of several files."""

import pytest

from fuzzc.diagnostics import CompileError
from fuzzc.frontend.source_files import read_source
from fuzzc.typing.programs.program import check_program


@pytest.fixture
def check(tmp_path):
    def run(files, **defines):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(exist_ok=True)
            (tmp_path / name).write_text(text)
        return check_program(read_source(tmp_path / "main.fz"), defines, tmp_path)

    return run


def test_paths_are_relative_to_the_importer_and_a_shared_file_is_read_once(check):
    files = {
        "main.fz": 'import "lib/a.fz" import "lib/base.fz" export def f(x: T) = g(x)',
        "lib/a.fz": 'import "base.fz" export def g(x: T) = laplace[eps](x)',
        "lib/base.fz": "const eps = 1 type T = real",
    }
    checked = check(files, eps=0.25)
    assert [(each.name, each.written) for each in checked.exports] == [
        ("f", "!0.25 real -o Dist real")
    ]
    assert [each.name for each in checked.definitions] == ["f"]


def test_a_file_may_shadow_an_import_without_changing_it(check):
    files = {
        "main.fz": 'import "a.fz" const c = 10 def f(x: real) = g[1](c * x)',
        "a.fz": "const c = 2 def g[n](x: real) = c * x",
    }
    assert check(files).definitions[0].signature == "!20 real -o real"


def test_a_clash_between_imports_matters_only_when_used(check):
    files = {"a.fz": "const c = 1", "b.fz": "const c = 2"}
    assert check({**files, "main.fz": 'import "a.fz" import "b.fz" def f = 1'}).definitions
    with pytest.raises(CompileError, match="two meanings"):
        check({**files, "main.fz": 'import "a.fz" import "b.fz" def f = c'})


@pytest.mark.parametrize(
    "files",
    [
        {"main.fz": 'import "main.fz"'},
        {"main.fz": 'import "a.fz"', "a.fz": 'import "./main.fz"'},
        {"main.fz": 'import "missing.fz"'},
        {"main.fz": 'import "."'},
    ],
)
def test_cycles_and_missing_files(check, files):
    with pytest.raises(CompileError) as caught:
        check(files)
    assert caught.value.diagnostic.code == "bad-import"


def test_an_error_names_the_file_that_it_is_in(check):
    with pytest.raises(CompileError, match=r"a\.fz:2:9: error"):
        check({"main.fz": 'import "a.fz"', "a.fz": "\ndef g = h"})
