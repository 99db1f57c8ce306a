"""What the tests of hints share: a scope full of values, and what it is for a hint to advise."""

import re

import pytest

from fuzzc.diagnostics import CompileError, Source
from fuzzc.frontend.parsing import parse_program
from tests.typing.checking import accepted, refused

_VISIT = "{id: int, age: int, site: str, day: date, tip: real?, cost: real}"
_SCOPE = {
    "db": f"bag {_VISIT}",
    "visits": f"users[id] {_VISIT}",
    "shop": "people {customers: users[id] {id: int}, orders: users[id] {id: int, price: real}}",
    "xs": "bag real",
    "many": "bag[36] int",
    "ids": "users[id] {id: int}",
    "secret": "real",
    "towns": "public bag {site: str, region: str}",
    "v": "public vec[3] real",
    "m": "public real?",
    "x": "public real",
    "y": "public real",
    "s": "public str",
    "d": "public date",
    "t": "public datetime",
    "r": f"public {_VISIT}",
}

_VERBS = """
    add allow bind build call check close compare compute convert count declare define divide draw
    drop end export give go group import join keep leave list make map merge move name nest order
    pass pick put raise read release remove rename repeat report return save say scale spend start
    take turn use work wrap write
""".split()  # noqa: SIM905
_CLAUSE = r"(^|[:;,.] |\b(or|so|and|first|only|please) )"
_ORDER = re.compile(rf"{_CLAUSE}({'|'.join(_VERBS)}) \S|did you mean `|^expected \S")
_EMPTY = re.compile(r"\bchange (it|this|the)\b|^\w+ (it|them|less)$|the same type$")


def advises(hint):
    """Whether it tells the reader to do something, and says what."""
    return bool(_ORDER.search(hint)) and not _EMPTY.search(hint)


def program_of(expression):
    """With only the parameters that it names, since each takes time to check."""
    named = [f"{x}: {type_}" for x, type_ in _SCOPE.items() if re.search(rf"\b{x}\b", expression)]
    return f"def f({', '.join(named)}) = {expression}"


def checked(expression):
    return accepted(program_of(expression)).definitions[-1]


def hint_for(expression):
    return refused(program_of(expression)).diagnostic.hint


def syntax_hint(text):
    with pytest.raises(CompileError) as caught:
        parse_program(Source("p.fz", text))
    return caught.value.diagnostic.hint
