"""Arguments of type `people`: whose each row is, and which rows a person keeps."""

import pickle
from collections import Counter

import numpy as np
import pandas as pd
import pytest

from fuzzc_runtime import InputError
from fuzzc_runtime.core.calls import table_arguments
from fuzzc_runtime.core.data import columns
from fuzzc_runtime.core.data.text import Text
from fuzzc_runtime.core.data.text.global_dictionary import GlobalDictionary, finder
from fuzzc_runtime.core.data.text.strings import Strings
from fuzzc_runtime.core.passes import scanning
from fuzzc_runtime.core.passes.people import spilling
from fuzzc_runtime.threads import thread_count
from tests.runtime.shops import FAULTS, answer, choices, owned_rows, shop, shop_type
from tests.support import fuzzc, module

SPENDING = """group_by[3](per_user(db, fun p =>
    {n = count(p.orders), size = sum[0, 99](map(p.items, fun r => r.size))}),
  fun r => r.n, fun g => count(g) + 1000 * sum[0, 9999](map(g, fun r => r.size)))"""


def spending(db):
    tables = owned_rows(db)
    everyone = pd.concat([table.who for table in tables.values()]).unique()
    orders = tables["orders"].groupby("who").size().reindex(everyone, fill_value=0)
    sizes = tables["items"].groupby("who")["size"].sum().reindex(everyone, fill_value=0)
    return [(1 + 1000 * sizes[orders == n]).sum() for n in range(3)]


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr(spilling, "_PART_ROWS", 64)
    monkeypatch.setattr(scanning, "_WORKING_NUMBERS", 1000)
    monkeypatch.setattr(columns, "_BATCH_CELLS", 100)


@pytest.mark.parametrize(
    ("id_type", "gaps"),
    [("int", False), ("int", True), ("str", True), ("real", True), ("date", False)],
)
def test_each_row_goes_to_its_person(id_type, gaps, request):
    db, f = shop(60, id_type, gaps), answer(SPENDING, id_type, gaps)
    assert f(db).tolist() == spending(db)
    request.getfixturevalue("small_blocks")
    assert f(db).tolist() == spending(db)


@pytest.mark.parametrize("empty", [["items"], ["orders"], ["customers", "orders", "items"]])
@pytest.mark.parametrize("id_type", ["int", "str"])
def test_any_table_may_be_empty(id_type, empty):
    db = {name: x[:0] if name in empty else x for name, x in shop(8, id_type, True).items()}
    assert answer(SPENDING, id_type, True)(db).tolist() == spending(db)


@pytest.mark.parametrize("id_type", ["int", "str"])
def test_the_rows_kept_depend_on_that_persons_rows_alone(id_type, request):
    db, f = shop(24, id_type, gaps=True), choices(id_type)
    tables = owned_rows(db)
    each = [
        f({name: table[table.who == who] for name, table in tables.items()})
        for who in tables["orders"].who.unique()
    ]
    apart = tuple(map(sum, zip(*each, strict=True)))
    assert f(db) == apart
    request.getfixturevalue("small_blocks")
    assert f({name: x.sample(frac=1, random_state=1) for name, x in db.items()}) == apart


def test_a_later_pass_keeps_the_same_rows():
    first, _, again, _ = choices("int")(shop(200, gaps=True))
    assert first == again


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_is_named_in_any_row_of_a_table_that_is_not_read(fault, small_blocks):
    spoil, message = FAULTS[fault]
    with pytest.raises(InputError, match=message):
        answer("count_users(db)")(spoil(shop(9)))


CHAIN = """export def f(db: people {
  a: users[id] {id: int?, key: real?},
  b: owned[of, a.key] {of: real, key: str},
  c: owned[of, b.key] {of: str},
}) = geometric[1e12, auto](per_user(db, fun p => count(p.c) ** 2) |> sum[0, 99])"""


def test_a_chain_of_owners():
    f = module(CHAIN).f
    a = {"id": [1, 1, 2, None, 3, 3], "key": [0.0, 0.5, 2**53, 9, None, None]}
    b = {"of": [-0.0, 0.5, 2**53], "key": ["x", "é", "X"]}
    db = {"a": a, "b": b, "c": {"of": ["x", "e\u0301", "é", "X"]}}
    assert f(db) == 3**2 + 1
    with pytest.raises(InputError, match="^db.b: column 'of': 9.0 .* a row that was dropped"):
        f({**db, "b": {**b, "of": [0, 0, 9]}})
    with pytest.raises(InputError, match="^db.a: column 'key': 9.0 is in 2 rows"):
        f({**db, "a": {**a, "key": [0.0, 0.5, 2**53, 9, 9, None]}})
    with pytest.raises(InputError, match="^db.b: column 'of'.* would be rounded"):
        f({**db, "b": {**b, "of": [0, 0, 2**53 + 1]}})


def test_rows_of_a_users_without_an_id_are_dropped():
    f = module("export def f(db: users[id] {id: str?}) = geometric[1e12](count_users(db))").f
    assert f({"id": ["a", None, "", "a", None]}) == 2
    assert f({"id": [None]}) == 0


def test_a_public_people_is_read_whole(small_blocks):
    f = module(
        shop_type("str")
        + """export def f(db: bag {n: int}, known: public Shop) =
          let sizes = per_user(known, fun p =>
            {n = count(p.orders), size = sum[0, 99](map(p.items, fun r => r.size))}) in
          geometric[1e12, auto](
            db |> join["n", 99](sizes) |> map(fun r => 1 + 1000 * r.size) |> sum[0, 10000000])"""
    ).f
    known = shop(30, "str")
    assert pickle.loads(pickle.dumps(f))({"n": [0, 1, 2]}, known) == sum(spending(known))


@pytest.fixture
def command(tmp_path):
    """Runs a command on a shop in three files, and gives the shop too."""
    db, program = shop(20), tmp_path / "shop.fz"
    program.write_text(f"{shop_type()} export def f(db: Shop) = geometric[50](count_users(db))")
    db["customers"].to_csv(tmp_path / "customers", sep=";", index=False)
    db["orders"].to_parquet(tmp_path / "orders")
    db["items"].to_json(tmp_path / "items", orient="records", lines=True)

    def run(name, *flags, tables=db):
        return fuzzc(name, program, *(f"--input=db.{x}={tmp_path / x}" for x in tables), *flags)

    return run, pd.concat([table.who for table in owned_rows(db).values()]).nunique()


def test_each_table_comes_from_its_own_file_and_a_ledger_charges_them_as_one(command, tmp_path):
    (run, people), ledger = command, tmp_path / "ledger"
    assert fuzzc("ledger", "create", ledger, "--epsilon", 60).status == 0
    done = run("run", "--ledger", ledger, "--delimiter", "db.customers=;")
    assert (done.out.split()[1], done.err.splitlines()[1]) == (
        str(people),
        "guarantee for db: ε = 50",
    )
    assert run("run", "--ledger", ledger).status == 1
    assert f" {people} " in run("accuracy", "--size", 100).out


@pytest.mark.parametrize("name", ["run", "accuracy", "audit"])
def test_the_command_line_says_which_tables_it_needs(command, name):
    run, _ = command
    for flags, tables, message in [
        ([], ["orders"], "add --input db.customers=FILE --input db.items=FILE"),
        (["--input", "db=shop.csv"], [], "db has several tables: write --input db.customers=FILE"),
        ([], ["order"], "it takes db.customers, db.orders, db.items"),
    ]:
        outcome = run(name, *flags, tables=tables)
        assert (outcome.status, message in outcome.err) == (2, True), outcome.err


@pytest.fixture
def on_disk(monkeypatch):
    """Counts the runs of rows that were spilled, and the buckets that were partitioned again."""
    calls = Counter()

    def counted(owner, name):
        method = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *given: calls.update([name]) or method(*given))

    counted(spilling.Scratch, "put")
    counted(spilling.SpillableTable, "repartitioned")
    monkeypatch.setattr(table_arguments, "_PEOPLE_BYTES", 0)
    monkeypatch.setattr(spilling, "BUCKETS", 2)
    monkeypatch.setattr(spilling, "_WORKING_BYTES", 4000 * thread_count())
    return calls


@pytest.mark.parametrize("id_type", ["int", "str"])
def test_people_on_disk_give_the_same_release(id_type, request):
    db, f = shop(30, id_type, gaps=True), choices(id_type)
    in_memory = f(db)
    calls = request.getfixturevalue("on_disk")
    assert f(db) == in_memory
    assert calls["put"]
    assert calls["repartitioned"]


@pytest.mark.parametrize("fault", list(FAULTS)[:3])
def test_faults_are_found_on_disk(fault, on_disk):
    spoil, message = FAULTS[fault]
    db = spoil(shop(9))
    db["customers"] = db["customers"].astype({"id": object})  # A view would take no memory.
    with pytest.raises(InputError, match=message):
        answer("count_users(db)")(db)


def test_one_person_may_be_larger_than_a_part_and_unused_columns_are_still_checked(on_disk):
    text = "export def f(db: users[id] {id: int, x: int}) = geometric[1e12](count_users(db))"
    db, f = {"id": [7] * 3000 + [8, 9], "x": [1] * 3002}, module(text).f
    assert f(db) == 3
    assert on_disk["repartitioned"] == 1
    with pytest.raises(InputError, match="column 'x', row 3001"):
        f({**db, "x": [1] * 3001 + [0.5]})


def test_ids_and_keys_are_checked_though_no_pass_reads_them():
    f = module(f"{shop_type()} export def f(db: Shop) = laplace[1](0)").f
    spoil, message = FAULTS["a repeated key"]
    with pytest.raises(InputError, match=message):
        f(spoil(shop(9)))


@pytest.mark.parametrize("widest", [1, 290], ids=["one length", "many lengths"])
def test_strings_whose_hashes_collide_get_codes_of_their_own(monkeypatch, widest):
    hashes = Strings.hashes
    monkeypatch.setattr(
        Strings, "hashes", lambda *given: hashes(*given) >> np.uint64(55) << np.uint64(55)
    )
    dictionary, seen, rng = GlobalDictionary(), set(), np.random.default_rng(0)
    strings = [f"{'x' * (n % widest)}{n:03}" for n in range(300)]
    for _ in range(4):
        batch = rng.choice(strings, 200).tolist()
        codes = dictionary.encoded(Text(np.tile(np.arange(200), 2), Strings.of(batch)))
        (text,) = dictionary.decoded([codes], only_if_mixed=False)
        assert text.strings().tolist() == batch * 2
        seen |= set(zip(codes.tolist(), batch * 2, strict=True))
    assert len(seen) == len({string for _, string in seen})
    find = finder(Strings.of(strings[:150]))
    assert find(Strings.of(strings)).tolist() == [min(at, 150) for at in range(300)]


@pytest.mark.parametrize("length", [7, 8, 13, 32, 36, 255, 256])
def test_a_hash_is_the_same_among_strings_of_one_length_as_among_others(length):
    strings = [f"{n:03}".center(length, "-") for n in range(5)] + ["a" * length]
    even, mixed = Strings.of(strings), Strings.of([*strings, "z"])
    assert even.hashes(3).tolist() == mixed.hashes(3)[:-1].tolist()
    assert even.digests.tolist() == mixed.digests[:, :-1].tolist()
    assert len({*even.hashes(3).tolist(), *even.hashes(4).tolist()}) == 12
