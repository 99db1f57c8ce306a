"""TPC-H at scale 1, beside DuckDB, which caps each customer's totals as a private answer must."""

import inspect
import math
import subprocess
import sysconfig
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import fuzzc
from benchmarks.measure import beside, milliseconds, row, table

EXAMPLES = Path(__file__).parent.parent / "examples" / "tpch"
_NET = "l_extendedprice * (1 - l_discount)"
_SALES = "lineitem JOIN orders ON l_orderkey = o_orderkey"

QUERIES = {
    "q01": f"""
      SELECT l_returnflag, l_linestatus, sum(least(a, 75)), sum(least(b, 75 * 26)),
        sum(least(c, 75 * 40000)), sum(least(d, 75 * 40000)), sum(least(e, 75 * 40000)),
        sum(least(f, 75 * 0.05))
      FROM (
        SELECT l_returnflag, l_linestatus, count(*) a, sum(l_quantity) b, sum(l_extendedprice) c,
          sum({_NET}) d, sum({_NET} * (1 + l_tax)) e, sum(l_discount) f
        FROM {_SALES} WHERE l_shipdate <= '1998-09-02'
        GROUP BY o_custkey, l_returnflag, l_linestatus)
      GROUP BY ALL""",
    "q04": """
      SELECT o_orderpriority, sum(least(a, 4)) FROM (
        SELECT o_orderpriority, count(*) a FROM orders
        WHERE o_orderdate BETWEEN '1993-07-01' AND '1993-09-30'
          AND o_orderkey IN (SELECT l_orderkey FROM lineitem WHERE l_commitdate < l_receiptdate)
        GROUP BY o_custkey, o_orderpriority)
      GROUP BY ALL""",
    "q05": f"""
      SELECT n_name, sum(least(a, 200000)) FROM (
        SELECT n_name, sum({_NET}) a
        FROM {_SALES} JOIN customer ON o_custkey = c_custkey
          JOIN supplier ON l_suppkey = s_suppkey AND c_nationkey = s_nationkey
          JOIN nation ON s_nationkey = n_nationkey JOIN region ON n_regionkey = r_regionkey
        WHERE r_name = 'ASIA' AND o_orderdate BETWEEN '1994-01-01' AND '1994-12-31'
        GROUP BY c_custkey, n_name)
      GROUP BY ALL""",
    "q13": """
      SELECT a, count(*) FROM (
        SELECT count(o_orderkey) a FROM customer
        LEFT JOIN orders ON c_custkey = o_custkey AND o_comment NOT LIKE '%special%requests%'
        GROUP BY c_custkey)
      WHERE a <= 50 GROUP BY a""",
    "q14": f"""
      SELECT 100 * sum(a * least(1, 300000 / b)) / sum(least(b, 300000)) FROM (
        SELECT sum({_NET}) FILTER (p_type LIKE 'PROMO%') a, sum({_NET}) b
        FROM {_SALES} JOIN part ON l_partkey = p_partkey
        WHERE l_shipdate BETWEEN '1995-09-01' AND '1995-09-30'
        GROUP BY o_custkey)""",
}
"""DuckDB's side has the caps of the examples on each customer's totals, and no noise."""


def written(folder, scale=1):
    generator = Path(sysconfig.get_path("scripts"), "tpchgen-cli")
    tables = "--tables=customer,orders,lineitem,part,supplier,nation,region"
    command = [generator, "parquet", "-s", str(scale), tables, "--output-dir", folder]
    subprocess.run(command, check=True)
    return {path.stem: path for path in Path(folder).glob("*.parquet")}


def _export(query):
    return getattr(fuzzc.load(EXAMPLES / f"{query}.fz"), query)


def arguments(query, files):
    """The private tables, and then each public one."""
    names = inspect.signature(_export(query)).parameters
    return [files, *(files[name] for name in names if name in files)]


def release(query, files):
    return partial(_export(query), *arguments(query, files))


def with_duckdb(query, files):
    import duckdb

    connection = duckdb.connect()
    for name, path in files.items():
        connection.read_parquet(str(path)).create_view(name)
    return lambda: connection.sql(QUERIES[query]).fetchall()


_SUMS = {
    "q01": lambda ours: ours["sum_charge"].sum(),
    "q05": lambda ours: ours["value"].sum(),
}


def _agree(query, ours, theirs):
    """By the total of one column, to within the noise."""
    column = 6 if query == "q01" else -1
    total = float(sum(each[column] for each in theirs))
    return math.isclose(_SUMS.get(query, np.sum)(ours), total, rel_tol=0.02)


def tpch(options):
    """Five TPC-H queries from Parquet, over DuckDB with the same caps on each customer."""
    table("Query", "Ours", "DuckDB", "Ratio")
    sums = np.zeros(2)
    with tempfile.TemporaryDirectory() as folder:
        files = written(folder)
        for query in QUERIES:
            calls = [release(query, files), with_duckdb(query, files)]
            sums += beside(int(query[1:]), calls, partial(_agree, query), options.rounds)
    row("Together", *map(milliseconds, sums), f"{sums[0] / sums[1]:.2f}")
