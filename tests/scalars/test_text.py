"""Strings in Arrow's buffers: their order, digests and spelling."""

import pickle
import random
import unicodedata

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import fuzzc
from fuzzc_runtime import InputError
from fuzzc_runtime.core.data.text import Text
from fuzzc_runtime.core.data.text.digests import digests
from fuzzc_runtime.core.data.text.strings import Strings
from tests.support import module

APART, WHOLE = "Zu\u0308rich", "Z\u00fcrich"
ODD = ["", "a", "a\0", "\0", "\ud83d", "\udcff", "\uffff", "😀", "é", "b" * 300]
LETTERS = "ae\0 \u0301\u0308\u0323\u0344\u1100\u1161\u11a8\u212b\u0f73\ud83dé字"


def test_words_are_composed_each_on_its_own():
    rng = random.Random(1)
    for longest in (1, 3, 8, 3000):
        words = ["".join(rng.choices(LETTERS, k=rng.randint(0, longest))) for _ in range(200)]
        assert Strings.of(words).tolist() == [unicodedata.normalize("NFC", x) for x in words]


def test_a_heap_of_accents_is_put_in_order():
    (word,) = Strings.of(["x" + "\u0301\u0323" * 100_000]).tolist()
    assert word == "x" + "\u0323" * 100_000 + "\u0301" * 100_000


def test_any_python_string_is_kept_and_ordered():
    text, plain = pickle.loads(pickle.dumps(Text.of(ODD))), np.array(ODD, object)
    assert text.strings().tolist() == ODD
    assert ((text[:, None] < text) == (plain[:, None] < plain)).all()
    for at, word in enumerate(ODD):
        assert (text >= text[at]).tolist() == [other >= word for other in ODD]
        assert (text[at] > text).tolist() == [word > other for other in ODD]


def test_digests_are_siphash_and_depend_on_the_word_alone():
    """The vectors are those of SipHash's authors, for the bytes 0, 1, 2 and so on."""
    octets = np.array([0], np.uint8)
    found = digests(octets, np.array([0, 0, 1])).T.astype("<u8", order="C").tobytes().hex()
    assert found == "a3817f04ba25a8e66df67214c7550293" + "da87c1d86b99af44347659119b22fc45"
    words = [mark * length for length in (1, 7, 8, 9, 32, 255, 256, 257) for mark in "\0x"]
    together = Strings.of(words).digests
    assert len(set(together.ravel().tolist())) == 2 * len(words)
    for at, word in enumerate(words):
        assert (Strings.of([word]).digests[:, 0] == together[:, at]).all()


@pytest.fixture(scope="module")
def cities():
    return module(f"""
        type Row = {{id: str, `{WHOLE}`: str}}
        export def f(db: users[id] Row, city: public str) =
          bind people <- laplace[1e9](count_users(db));
          bind listed <- laplace[1e9](group_by[["{APART}"]](bound[9](db), fun r => r.id, count));
          bind given <- laplace[1e9](count(bound[9](filter(db, fun r => r.`{WHOLE}` == city))));
          return (people, listed["{WHOLE}"], given)
    """).f


def as_parquet(table, folder):
    pq.write_table(pa.table(table), folder / "t.parquet")
    return folder / "t.parquet"


def as_csv(table, folder):
    pd.DataFrame(table).to_csv(folder / "t.csv", index=False)
    return folder / "t.csv"


SOURCES = {
    "lists": lambda table, _: table,
    "numpy": lambda table, _: {name: np.array(cells) for name, cells in table.items()},
    "categories": lambda table, _: pd.DataFrame(table, dtype="category"),
    "parquet": as_parquet,
    "csv": as_csv,
}


@pytest.mark.parametrize("source", SOURCES)
@pytest.mark.parametrize("others", [0, 5000])
def test_an_accent_may_be_written_apart(cities, source, others, tmp_path):
    cells = [APART, WHOLE, *(f"é{n}" for n in range(others))]
    table = SOURCES[source]({"id": cells, APART: cells}, tmp_path)
    assert np.round(cities(table, APART)).tolist() == [1 + others, 2, 2]


def test_keys_that_differ_only_in_spelling_are_repeated():
    source = 'const k = ["a"] export def f(db: bag str) = group_by[k](db, fun s => s, count)'
    with pytest.raises(fuzzc.CompileError, match="distinct"):
        fuzzc.compile(source, defines={"k": [APART, WHOLE]})


def test_bytes_that_are_not_text_are_refused(cities):
    broken = pa.array([b"a", b"\xff"]).view(pa.string())
    with pytest.raises(InputError, match="not UTF-8"):
        cities(pa.table({"id": broken, WHOLE: ["a", "b"]}), "a")
