"""Text's dictionary may hold other people's strings, so no result may depend on it."""

import ast
import operator
import pickle
from pathlib import Path

import numpy as np
import pytest

from fuzzc_runtime import generated as rt
from fuzzc_runtime.core.data.text import Text, arrays
from fuzzc_runtime.core.data.text.global_dictionary import GlobalDictionary
from fuzzc_runtime.core.data.text.strings import Strings
from fuzzc_runtime.core.people.index import Index
from tests.support import ROOT

POOL = ["", " ", "a", "A", "b", "ab", "a b", "b a b", "12", "-3.5", "é", "x" * 300]
ROWS = 24


def test_only_the_text_folder_reads_codes_or_dictionaries():
    private = {name for name in (*vars(Text), *Text.__annotations__) if name[0] == "_" != name[1]}
    assert {"_codes", "_dictionary"} <= private
    found = [
        f"{path}:{node.lineno}"
        for top in ("fuzzc", "runtime/fuzzc_runtime", "benchmarks")
        for path in (ROOT / top).rglob("*.py")
        if path.parent != Path(arrays.__file__).parent
        for source in [path.read_text("utf-8")]
        if any(name in source for name in private)
        for node in ast.walk(ast.parse(source))
        if (isinstance(node, ast.Constant) and node.value in private)
        or (
            isinstance(node, ast.Attribute)
            and node.attr in private
            and ast.unparse(node.value) != "self"
        )
    ]
    assert found == []


def encodings(rng, columns):
    """The columns under dictionaries that are shuffled, and have unused and repeated strings."""

    def dictionary(spare, copies):
        used = sorted({string for column in columns for string in column})
        unused = [x for x in POOL if x not in used] + [f"other {n}" for n in range(spare)]
        listed = (used + unused * (spare > 0)) * copies
        listed = [listed[at] for at in rng.permutation(len(listed))]
        strings = Strings.of(listed)
        return np.array(listed, object), strings.factorize()[1] if copies == 1 else strings

    def encoded(column, listed, strings):
        codes = np.array([rng.choice(np.flatnonzero(listed == x)) for x in column], np.int16)
        return Text(codes, strings)

    for spare, copies in (0, 1), (0, 3), (1, 1), (40, 2), (1500, 1), (700, 2):
        shared = dictionary(spare, copies)
        yield [encoded(column, *shared) for column in columns]
        yield [encoded(column, *dictionary(spare, copies)) for column in columns]


def factorized(a, _):
    """Codes are in no particular order, so they are compared by what they stand for."""
    codes, uniques = a.factorize()
    return uniques[codes], sorted(uniques.strings()), sorted(set(codes.tolist()))


def looked_up(a, b):
    index = Index(b[:5])
    return index.count, index.of(a)[:, None] == index.codes, index.of(a) == index.count


def through_a_global_dictionary(a, b):
    dictionary = GlobalDictionary()
    return [dictionary.decoded([dictionary.encoded(x)], only_if_mixed=False)[0] for x in (a, b)]


def split(a, b):
    pieces = rt.split_text(ROWS, a, b)
    return pieces.left, pieces.item


def joined(a, b):
    pairs = rt.pairs(ROWS, True, rt.KeyIndex(ROWS, ODD, b), a, unmatched=True)
    return pairs.left, pairs.item


def counted(a, b):
    key_counts = rt.KeyCounts()
    key_counts.add(ROWS, a, b, where=ODD)
    key_counts.add(ROWS, b, a)
    (counts,) = key_counts.result().parts
    return counts.key, counts.count


def distinct(a, b):
    held = rt.Distinct()
    held.add(ROWS, a, b, where=np.array([ODD, np.arange(ROWS) < 2]))
    return held.result()


ODD = np.arange(ROWS) % 2 == 1
ON_TEXT = {
    "strings": lambda a, _: a.strings(),
    "decoded": lambda a, _: a.decoded().tolist(),
    "rearranged": lambda a, _: a.rearranged(np.flip),
    "combined": lambda a, b: Text.combined([a, b], np.stack),
    "concatenated": lambda a, b: Text.concatenated([a, b], np.concatenate),
    "blanked": lambda a, _: (a.blanked(ODD), a.blanked(ODD) == rt.text(""), a.blanked(ODD).ranks()),
    "map": lambda a, _: a.map(operator.attrgetter("sizes")),
    "map_together": lambda a, b: Text.map_together(Strings.equal_to, a[:, None], b),
    "hashes": lambda a, _: a.hashes(3),
    "digests": lambda a, _: a.digests(),
    "factorize": factorized,
    "ranks": lambda a, _: a.ranks(),
    "places_in": lambda a, b: a.places_in(b[np.unique(b.strings(), return_index=True)[1][:3]]),
    "compacted": lambda a, b: (a.compacted(), a.compacted(beside=b)),
    "trimmed": lambda a, _: a.trimmed(),
}
OPERATIONS = ON_TEXT | {
    "comparisons": lambda a, b: [
        (test(a, b), test(a[:, None], b), test(a, b[0]), test(a[0], b), test(a[0], b[0]))
        for test in (operator.eq, operator.ne, operator.lt, operator.le, operator.gt, operator.ge)
    ],
    "pickle": lambda a, _: pickle.loads(pickle.dumps(a)),
    "index": looked_up,
    "global dictionary": through_a_global_dictionary,
    "keys": lambda a, _: rt.Keys(["b", "other 0", "a", "b"]).position(a),
    "functions": lambda a, b: [
        *(f(a) for f in (rt.upper, rt.trim, rt.length, rt.parse_real, rt.can_parse_int, rt.digest)),
        *(f(a, b) for f in (rt.concat, rt.contains, rt.starts_with)),
        *(rt.replace(a, b, a), rt.replace(a, b[0], a[0]), rt.slice_text(a, ODD * 1, 2)),
    ],
    "partition_by": lambda a, _: rt.partition_by(ODD * 1, a),
    "found keys": lambda a, b: rt.distinct_keys(ROWS, ODD, a, b).parts,
    "split": split,
    "join": joined,
    "key_counts": counted,
    "distinct": distinct,
}


def plain(result):
    if isinstance(result, list | tuple):
        return list(map(plain, result))
    return np.asarray(result.strings() if isinstance(result, Text) else result).tolist()


def test_every_operation_of_text_is_tried():
    others = {"of", "blank", "shape", "size", "nbytes", "retained_bytes"}
    assert {name for name in vars(Text) if name[0] != "_"} == {*ON_TEXT, *others}


@pytest.mark.parametrize("name", OPERATIONS)
def test_no_result_depends_on_the_dictionary(name):
    rng, operation = np.random.default_rng(0), OPERATIONS[name]
    for kinds in (1, 4, 9):
        columns = [rng.choice(rng.choice(POOL, kinds), ROWS).tolist() for _ in range(2)]
        expected = plain(operation(*map(Text.of, columns)))
        for texts in encodings(rng, columns):
            assert plain(operation(*texts)) == expected


def test_a_few_strings_are_found_among_very_many():
    listed = Text.of(map(str, range(5000)))
    assert Text.of(["4999", "x", "0", "", "0"]).places_in(listed).tolist() == [
        4999,
        5000,
        0,
        5000,
        0,
    ]
