"""The checked core: a small lambda calculus with everything static already settled.

Boxes, ascriptions, subtyping and conversions change no value, so they leave no term here. An
`int` may therefore arrive where a `real` is expected; a `Primitive`'s shape says which it works in.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from fractions import Fraction
from typing import NamedTuple

from fuzzc.diagnostics import Span
from fuzzc.ir.key_values import Listing
from fuzzc.ir.shapes import Keys, KeyShape, Shape, Sort
from fuzzc.ir.signature import Signature


@dataclass(frozen=True, eq=False)
class Binder:
    """A variable. Two binders of the same name are different variables."""

    name: str


Sensitivities = Mapping[Binder, Fraction | float]
"""What the checker proved of a term: it moves at most this many times as far as each variable.

They change no value. The lowering carries them to each claim of an (ε, δ) in the certificate.
"""


@dataclass(frozen=True, eq=False)
class Literal:
    """A static scalar: `int` for int, `Fraction` or an infinite `float` for real, `None` for ()."""

    value: int | Fraction | float | bool | str | date | None


@dataclass(frozen=True, eq=False)
class KeyVector:
    """A static list or `range` used as a value: the vector of `values`, keyed from 0."""

    values: Listing
    sort: KeyShape


@dataclass(frozen=True, eq=False)
class Variable:
    binder: Binder


class LibraryUse(NamedTuple):
    """Where a program names a function of the library, and any static bounds for each column."""

    head: Span
    bounds: tuple[tuple[int | Fraction, int | Fraction], ...]


@dataclass(frozen=True, eq=False)
class Reference:
    """A use of a top-level definition. Its `body` is closed, and shared between uses."""

    name: str
    body: Term
    use: LibraryUse | None = None


@dataclass(frozen=True, eq=False)
class Lambda:
    parameter: Binder
    body: Term


@dataclass(frozen=True, eq=False)
class Apply:
    function: Term
    argument: Term
    span: Span
    moves: Sensitivities = field(default_factory=dict)
    """Of the argument."""


@dataclass(frozen=True, eq=False)
class Let:
    binder: Binder
    value: Term
    moves: Sensitivities = field(default_factory=dict)
    """Of the value, where the binder is a private variable."""
    splits: bool = False
    """The value is a part of a tensor, and `moves` is for all of its parts together."""


@dataclass(frozen=True, eq=False)
class Bind:
    binder: Binder
    distribution: Term


@dataclass(frozen=True, eq=False)
class Do:
    """A flat run of `let` and `bind`. With any `Bind`, it and `result` are distributions."""

    steps: tuple[Let | Bind, ...]
    result: Term


@dataclass(frozen=True, eq=False)
class Return:
    value: Term


@dataclass(frozen=True, eq=False)
class Tuple:
    """A tensor or a with-pair."""

    parts: tuple[Term, ...]


@dataclass(frozen=True, eq=False)
class Record:
    fields: tuple[tuple[str, Term], ...]


@dataclass(frozen=True, eq=False)
class Project:
    """A part of a tuple, by position, or of a record, by name."""

    value: Term
    part: int | str


@dataclass(frozen=True, eq=False)
class Inject:
    left: bool
    value: Term


@dataclass(frozen=True, eq=False)
class Case:
    """Also `a ?? b`."""

    subject: Term
    left: Lambda
    right: Lambda
    moves: Sensitivities = field(default_factory=dict)
    """Of the subject."""


@dataclass(frozen=True, eq=False)
class If:
    condition: Term
    then: Term
    otherwise: Term


class JoinColumn(NamedTuple):
    """A column of each side of a join, and the sort in which they are compared."""

    left: str
    right: str
    sort: Sort


Static = int | Fraction | Keys | Sort | tuple[JoinColumn, ...] | tuple[str, ...] | None


@dataclass(frozen=True, eq=False)
class Primitive:
    """A built-in with all its arguments, as `name[statics](arguments)`; `shape` is its result's.

    Entry by entry on scalars and flat vectors, a scalar being repeated beside a vector:
        add subtract multiply divide remainder floor_divide power min max eq ne lt le gt ge (a, b)
        negate abs exp log sqrt sigmoid floor ceil round (a)    and or (a, b)    not (a)
        clip[lo, hi](a), where None is no bound
      A static factor or divisor is a `Literal` argument.
    On scalars: those of `builtins/scalars.py`, a pattern or a format being the last argument
        is_missing(x)    is_in[keys](x)
    Vectors:
        vector(a, ...)    comprehension[keys](f)    index(v, key)    map_vector(v, f)
        total cumsum argmin argmax (v)    dot(v, w)    eigen(m)    get(v, key)
    On a `discovered`, the same with `_found` after them: map total argmin argmax get entries select
    Tables:
        count count_users present (db)    filter map split per_user (db, f)    union(a, b)
        sum[lo, hi](db)    sum_l1[c](db)    sum_l2[c](db)    bound[k](db)
        group_by[keys, l](db, key, body), with l None on a bag
        group_on[l](db, keys, key, body)    keys_of(found)
        discover[epsilon, delta, l](db, key, body), with the budget of one key's selection
        discover_counts[rate, threshold, chance, l](db, key)
        discover_counts_gaussian[sigma, threshold, l](db, key)
        subsample[q](db, body)    subsample_people[q](db, body)
        flat_map[k](db, f)    each_user(db, f)    bound_by[k](db, f)    distinct(db)
        join left_join [on, k, the right side's optional columns](left, right)
        in_order(xs, key)    running_sum(xs, key, value)    total_rows(xs)
        least greatest (xs)    entries(v)    split_text(s, separator)
      `people` has a row for each person, so `count`, `map` and `flat_map` serve for it.
    Noise, with `auto` and the sensitivity argument already folded in:
        laplace[scale](x)    gaussian[sigma](x), for every normal
        geometric[rate](x): P(k) is proportional to exp(-rate |k|)
        select[rate](scores): P(k) is proportional to exp(rate * score)
        top_k[rate, k](scores): k such selections, each among the keys that are left
        above_threshold[scale](scores, t): Laplace 2 scale on t, and 4 scale on each score
        randomized_response[epsilon](x)    poisson(x)    bernoulli(p)
    Composition (`advanced` is a `loop` with a grade):
        loop[n](init, step)    for[keys](f)    approx account (m), which change no draw
    """

    name: str
    statics: tuple[Static, ...]
    arguments: tuple[Term, ...]
    shape: Shape
    span: Span
    moves: Sensitivities = field(default_factory=dict)
    """Of the first argument; with a `grade`, in the steps that each cost that much."""
    head: Span | None = None
    """Where its name and static arguments stand, which in a pipe is far from where it starts."""
    grade: tuple[Fraction | float, ...] | None = None
    """The (ε, δ) of a step, where that does not come of adding up the costs inside."""


Term = (
    Literal
    | KeyVector
    | Variable
    | Reference
    | Lambda
    | Apply
    | Do
    | Return
    | Tuple
    | Record
    | Project
    | Inject
    | Case
    | If
    | Primitive
)


@dataclass(frozen=True)
class Export(Signature):
    """An exported definition. `body` is closed, and takes the parameters one at a time."""

    span: Span
    body: Term
