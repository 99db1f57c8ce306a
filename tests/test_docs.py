"""The manual's examples run, page by page, in a scratch folder that holds a copy of `examples`.

A `fuzz` block compiles, or with `refused CODE` is refused; if its first line is `# name.fz` it is
saved under that name. So is a `sql` block, with `-- name.sql`. A `python` block runs. In a
`console` block each `$` line runs, and must print the lines below it, in which `...` stands for
any text.
"""

import contextlib
import io
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from fuzzc import CompileError
from fuzzc.cli import main
from fuzzc.diagnostics import Source
from fuzzc.sql.compiling import compile_query
from tests.evidence.seeds import LONG
from tests.support import ROOT, compiled

MANUAL = sorted((ROOT / "docs").rglob("*.md"))
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *MANUAL]
PAGES += sorted((ROOT / "examples").rglob("README.md"))
FOLDERS = [ROOT / name for name in ("benchmarks", "docs", "fuzzc", "runtime", "tests")]
SOURCES = [*FOLDERS, *(path for folder in FOLDERS for path in folder.rglob("*"))]
BLOCK = re.compile(r"^```(\w+)(?: refused (\S+))?\n(.*?)^```$", re.M | re.S)


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def run_fuzz(text, code):
    if named := re.match(r"# (\S+\.fz)\n", text):
        Path(named[1]).write_text(text, "utf-8")
    if not code:
        compiled(text)
        return
    with pytest.raises(CompileError) as refusal:
        compiled(text)
    assert refusal.value.diagnostic.code == code


def run_sql(text, code):
    if named := re.match(r"-- (\S+\.sql)\n", text):
        Path(named[1]).write_text(text, "utf-8")
    try:
        compile_query(Source("<sql>", text), {}, {"epsilon": 1})
    except CompileError as error:
        assert error.diagnostic.code == code, error
    else:
        assert not code


def in_this_process(command):
    both = io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True)
    with contextlib.redirect_stdout(both), contextlib.redirect_stderr(both):
        try:
            status = main(shlex.split(command, comments=True)[1:])
        except SystemExit as stop:
            status = stop.code
    return subprocess.CompletedProcess(command, status, both.detach().getvalue().decode())


def printed_by(command):
    """Starting Python takes longer than most commands, so only what needs a shell gets one."""
    if not LONG and re.fullmatch(r"fuzzc [^|<>&;$*`]*", command):
        return in_this_process(command)
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    env = {**os.environ, "PATH": path, "PYTHONUTF8": "1"}
    merged = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    return subprocess.run(command, shell=True, env=env, encoding="utf-8", **merged)


def run_console(text):
    for command, wanted in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", text, re.M):
        done = printed_by(command)
        assert done.returncode == 0 or "error" in wanted, done.stdout
        pattern = ".*".join(map(re.escape, wanted.split("...")))
        assert not wanted or re.fullmatch(pattern, done.stdout, re.S), done.stdout


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text("utf-8"))], ids=name_of
)
def test_examples_run(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    namespace = {}
    for language, code, text in BLOCK.findall(page.read_text("utf-8")):
        if language == "fuzz":
            run_fuzz(text, code)
        elif language == "sql":
            run_sql(text, code)
        elif language == "console":
            run_console(text)
        elif language == "python":
            exec(text, namespace)
        else:
            assert language in ("sh", "json", "lua", "toml", "text")


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`]*`", "", page.read_text("utf-8"), flags=re.S)
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_the_source_files_that_a_page_names_exist(page):
    prose = re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.S)
    named = re.findall(r"`(\w[\w/]*(?:\.py|/))`", prose)
    assert [name for name in named if not any(path.match(name) for path in SOURCES)] == []


def test_the_readme_and_the_site_list_every_page_in_one_order():
    table = (ROOT / "README.md").read_text("utf-8").split("\n## Manual\n")[1]
    listed = re.findall(r"\]\((\S+\.md)\)", table)
    first, *nav = re.findall(r"^ +- .*?(\S+\.md)$", (ROOT / "mkdocs.yml").read_text("utf-8"), re.M)
    assert first == "index.md"  # the README itself
    assert [page.removeprefix("docs/") for page in listed] == nav
    assert sorted(set(map(name_of, MANUAL)) - set(listed)) == []
