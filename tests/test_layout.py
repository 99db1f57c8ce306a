"""Folders import one way, few files import one another in a ring, and the manual lists them all."""

import ast
import re
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components

from tests.support import ROOT

FILES = {
    ".".join(path.relative_to(top).with_suffix("").parts).removesuffix(".__init__"): path
    for top, package in ((ROOT, "fuzzc"), (ROOT / "runtime", "fuzzc_runtime"))
    for path in (top / package).rglob("*.py")
}
TOPS = ROOT / "fuzzc", ROOT / "runtime" / "fuzzc_runtime"
TRUSTED = "ir", "accounting", "verify", "codegen"
"""The compiler's trusted folders."""
RUNTIME_RINGS = {
    **dict.fromkeys(["core", "readers", "generated.py", "ledger.py", "errors.py"], "trusted"),
    **dict.fromkeys(["forks.py", "threads.py", "pickles.py", "hooks.py"], "trusted"),
    **dict.fromkeys(["frames", "messages", "__init__.py"], "the rest"),
}


@cache
def imports():
    found = set()
    for path in FILES.values():
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            for alias in node.names if isinstance(node, ast.Import | ast.ImportFrom) else ():
                package = getattr(node, "module", alias.name)
                module = FILES.get(f"{package}.{alias.name}") or FILES.get(package)
                found |= {(path, module)} if module else set()
    return found


def rings(edges):
    places = sorted({place for edge in edges for place in edge})
    linked = np.zeros((len(places),) * 2, bool)
    for a, b in edges:
        linked[places.index(a), places.index(b)] = True
    _, labels = connected_components(linked, connection="strong")
    groups = [[str(places[at]) for at in np.flatnonzero(labels == n)] for n in set(labels)]
    return [group for group in groups if len(group) > 1]


def test_no_ring_has_more_than_eight_files():
    assert [ring for ring in rings(imports()) if len(ring) > 8] == []


def test_folders_that_stand_side_by_side_import_one_way():
    """A folder's own files may use its subfolders and be used by them, so only folders count.

    The readers stand among the core's folders: they use its data, and its calls use them.
    """
    edges = set()
    for edge in imports():
        a, b = (Path(str(path).replace("/readers/", "/core/readers/")) for path in edge)
        forks = [at for at, (x, y) in enumerate(zip(a.parts, b.parts, strict=False)) if x != y]
        if forks and forks[0] < min(len(a.parts), len(b.parts)) - 1:
            edges.add(tuple(ROOT.joinpath(*path.parts[: forks[0] + 1]) for path in (a, b)))
    assert rings(edges) == []


def runtime_ring(path):
    """Each new file or folder at the top of the runtime must be given one."""
    if not path.is_relative_to(TOPS[1]):
        return "the compiler"
    return RUNTIME_RINGS[path.relative_to(TOPS[1]).parts[0]]


def test_the_runtimes_trusted_code_imports_only_trusted_code():
    crossings = {(runtime_ring(a), runtime_ring(b)): (a, b) for a, b in imports()}
    assert ("the rest", "trusted") in crossings
    assert crossings.get(("trusted", "the rest")) is None
    assert crossings.get(("trusted", "the compiler")) is None
    assert crossings.get(("the rest", "the compiler")) is None


def part_of(path):
    """The row of the manual's table of trusted code that counts this file."""
    if path.is_relative_to(TOPS[0]):
        return "The compiler" if path.relative_to(TOPS[0]).parts[0] in TRUSTED else None
    if runtime_ring(path) == "trusted":
        return "The runtime's " + ("readers" if TOPS[1] / "readers" in path.parents else "core")
    return None


def lines_in(part):
    return sum(len(x.read_bytes().splitlines()) for x in FILES.values() if part_of(x) == part)


def test_the_compilers_trusted_code_imports_only_trusted_code():
    imported = {b for a, b in imports() if part_of(a) == "The compiler"}
    assert {x for x in imported if part_of(x) != "The compiler"} == {TOPS[1] / "forks.py"}


def test_the_compilers_trusted_code_is_small():
    assert lines_in("The compiler") <= 6000


def test_the_manual_counts_the_trusted_lines():
    page = (ROOT / "docs" / "guarantees.md").read_text("utf-8")
    rows = re.findall(r"(?m)^\| (The [\w' ]+) \| ([\d,]+) \|", page)
    stated = {part: int(lines.replace(",", "")) for part, lines in rows}
    counted = {part: lines_in(part) for part in {*map(part_of, FILES.values())} - {None}}
    assert stated == pytest.approx(counted, abs=150)


def test_the_manual_names_every_folder():
    page = (ROOT / "docs" / "architecture.md").read_text("utf-8")
    folders = {path.parent for path in FILES.values()} - set(TOPS)
    assert sorted(folder.name for folder in folders if f"{folder.name}/" not in page) == []
