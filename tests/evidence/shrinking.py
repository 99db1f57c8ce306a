"""Making a failing case small. Nothing here runs until a test has failed.

Programs are cut along their syntax, so any program shrinks, whichever forms wrote it. A cut is
kept if the case still fails in the same way; one that the checker refuses does not fail.
"""

import re
from contextlib import suppress
from dataclasses import replace
from traceback import extract_tb

from fuzzc.diagnostics import Span
from fuzzc.frontend import syntax
from fuzzc.frontend.parsing import parse_program
from fuzzc.frontend.source_files import source_from_text

_MOST_TRIES = 1500
_PLAIN = ("0", "k", "db", "ref", "true", '"a"', "people")
_TIGHT = syntax.Name | syntax.Constant | syntax.Call | syntax.Subscript | syntax.Field


def holds(test, case):
    """The result of `test(case)`. If that raises an error, so does this, about a smaller case."""
    try:
        return test(case)
    except Exception as error:
        small, cause = shrunk(test, case, error)
    raise AssertionError(f"{type(cause).__name__}: {cause}\n\n{small}") from cause


def shrunk(test, case, error):
    """A case that fails as this one did, and in which no single cut does, with its error."""
    search = _Search(test, case, error)
    with suppress(_TiredError):
        before = None
        while before is not search.case:
            before = search.case
            for cuts in (_setting, _lists, _expressions, _brackets, _inputs):
                search.exhaust(cuts)
    return search.case, search.error


class _TiredError(Exception):
    """The search has had all its tries."""


class _Search:
    def __init__(self, test, case, error):
        self._test, self.case, self.error = test, case, error
        self._tried = set()

    def exhaust(self, cuts):
        """`cuts` lists places, each with its smaller cases. After a success, stay at that place."""
        at, places = 0, list(cuts(self.case))
        while at < len(places):
            if any(map(self._fails, places[at])):
                places = list(cuts(self.case))
            else:
                at += 1

    def _fails(self, case):
        if (key := repr(case)) in self._tried:
            return False
        if len(self._tried) == _MOST_TRIES:
            raise _TiredError
        self._tried.add(key)
        try:
            self._test(case)
        except Exception as error:
            if _kind(error) == _kind(self.error):
                self.case, self.error = case, error
                return True
        return False


def _kind(error):
    place = extract_tb(error.__traceback__)[-1]
    return type(error), place.filename, place.lineno


def _setting(case):
    for name in case.conditions:
        yield [replace(case, conditions=tuple(x for x in case.conditions if x != name))]
    if case.size is not None:
        yield [replace(case, size=None)]
    for name, (values, _) in case.varied.items():
        rest = {other: x for other, x in case.varied.items() if other != name}
        yield [replace(case, varied=rest, inputs=case.inputs | {name: x}) for x in values]
    yield [
        replace(case, varied={k: (x[a:b], axis) for k, (x, axis) in case.varied.items()})
        for a, b in [(0, 2), (1, 3)]
        if any(len(x) > 2 for x, _ in case.varied.values())
    ]


def _inputs(case):
    def given(name, value):
        return replace(case, inputs=case.inputs | {name: value})

    for name, value in case.inputs.items():
        if name not in case.words:
            continue
        if isinstance(value, list) and all(isinstance(row, dict) for row in value):
            for at, row in enumerate(value):
                before, after = value[:at], value[at + 1 :]
                yield [given(name, before), given(name, before + after)]
                for column in filter({*case.words, "id"}.__contains__, row):
                    rows = (row | {column: x} for x in _simpler(row[column]))
                    yield [given(name, [*before, x, *after]) for x in rows]
        else:
            yield [given(name, x) for x in _simpler(value)]


def _simpler(value):
    if type(value) not in (int, float) or value == 0:
        return []
    return [type(value)(x) for x in (0, 1) if x != value]


def _inside(node):
    """The pieces of syntax directly within one."""
    for part in node:
        if isinstance(getattr(part, "span", None), Span):
            yield part
        elif type(part) is tuple:
            yield from _inside(part)


def _within(node, depth=None):
    """Outer pieces come first."""
    for part in _inside(node) if depth != 0 else ():
        yield part
        yield from _within(part, depth and depth - 1)


def _items(case):
    return parse_program(source_from_text(case.text, "test.fz"))


def _cut(case, start, end, new=""):
    return replace(case, text=case.text[:start] + new + case.text[end:])


def _lists(case):
    """Leave out a definition, a parameter, a column, a step of a block, or an entry."""
    items = _items(case)
    for item in items[:-1]:
        yield [_cut(case, item.span.start, item.span.end + 1)]
    for node in _within(items):
        match node:
            case syntax.Do(steps=steps):
                yield from ([_cut(case, x.span.start, x.span.end + 1)] for x in steps)
            case syntax.Definition(parameters=parts) | syntax.Tuple(parts=parts):
                yield from _without_one(case, [x.span.start for x in parts], node)
            case syntax.Vector(entries=parts):
                yield from _without_one(case, [x.span.start for x in parts], node)
            case syntax.RecordType(fields=fields):
                yield from _without_one(case, [name.span.start for name, _ in fields], node)


def _without_one(case, starts, node):
    """`starts` are near the beginnings of the entries of a list between brackets."""
    if not starts:
        return
    depth, commas = 0, []
    opening = next(at for at in range(node.span.start, starts[0]) if case.text[at] in "([{")
    for at in range(opening, node.span.end):
        depth += (case.text[at] in "([{") - (case.text[at] in ")]}")
        if depth == 0:
            break
        commas += [at] * (depth == 1 and case.text[at] == ",")
    ends = [*commas, at]
    if commas:
        yield [_cut(case, opening + 1, commas[0] + 2)]
    yield from ([_cut(case, start, end)] for start, end in zip(commas, ends[1:], strict=True))


def _expressions(case):
    """Put something plain, or one of its own parts, in an expression's place."""
    body = _items(case)[-1].body
    for node in (body, *_within(body)):
        if isinstance(node, syntax.Expression):
            yield _replacements(case, node)


def _replacements(case, node):
    parts = [x for x in _within(node, 4) if isinstance(x, syntax.Expression)]
    own = {x.span.text if isinstance(x, _TIGHT) else f"({x.span.text})" for x in parts}
    is_leaf = isinstance(node, syntax.Name | syntax.Constant)
    plain = ["0"] * (node.span.text in _variables(case)) if is_leaf else _PLAIN
    outside = case.text[: node.span.start]
    for new in sorted({*plain, *own}, key=lambda text: (len(text), text)):
        unbound = any(x not in outside and new.count(x) == 1 for x in re.findall(r"\bv\d+\b", new))
        if (len(new), new) < (len(node.span.text), node.span.text) and not unbound:
            yield _cut(case, node.span.start, node.span.end, new)


def _variables(case):
    return {*case.inputs, *re.findall(r"\bv\d+\b", case.text)}


def _brackets(case):
    opened = []
    for at, character in enumerate(case.text):
        if character == "(":
            opened.append(at)
        elif character == ")" and opened and not case.text[(start := opened.pop()) - 1].isalnum():
            yield [_cut(case, start, at + 1, case.text[start + 1 : at])]
