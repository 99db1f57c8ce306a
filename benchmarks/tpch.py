"""TPC-H at scale 1, beside the per-customer totals that a private answer has to be made from."""

import inspect
import subprocess
import sysconfig
import tempfile
from functools import partial
from pathlib import Path

import fuzzc
from benchmarks.measure import median_times, milliseconds, row, table

_EXAMPLES = Path(__file__).parent.parent / "examples" / "tpch"
_NET = "l_extendedprice * (1 - l_discount)"
_SALES = "lineitem JOIN orders ON l_orderkey = o_orderkey"

_TOTALS = {
    "q01": f"""
      SELECT count(*) a, sum(l_quantity) b, sum(l_extendedprice) c, sum({_NET}) d,
        sum({_NET} * (1 + l_tax)) e, sum(l_discount) f
      FROM {_SALES} WHERE l_shipdate <= '1998-09-02'
      GROUP BY o_custkey, l_returnflag, l_linestatus""",
    "q04": """
      SELECT count(*) a FROM orders
      WHERE o_orderdate BETWEEN '1993-07-01' AND '1993-09-30'
        AND o_orderkey IN (SELECT l_orderkey FROM lineitem WHERE l_commitdate < l_receiptdate)
      GROUP BY o_custkey, o_orderpriority""",
    "q05": f"""
      SELECT sum({_NET}) a
      FROM {_SALES} JOIN customer ON o_custkey = c_custkey
        JOIN supplier ON l_suppkey = s_suppkey AND c_nationkey = s_nationkey
        JOIN nation ON s_nationkey = n_nationkey JOIN region ON n_regionkey = r_regionkey
      WHERE r_name = 'ASIA' AND o_orderdate BETWEEN '1994-01-01' AND '1994-12-31'
      GROUP BY c_custkey, n_name""",
    "q13": """
      SELECT count(o_orderkey) a FROM customer
      LEFT JOIN orders ON c_custkey = o_custkey AND o_comment NOT LIKE '%special%requests%'
      GROUP BY c_custkey""",
    "q14": f"""
      SELECT sum({_NET}) FILTER (p_type LIKE 'PROMO%') a, sum({_NET}) b
      FROM {_SALES} JOIN part ON l_partkey = p_partkey
      WHERE l_shipdate BETWEEN '1995-09-01' AND '1995-09-30'
      GROUP BY o_custkey""",
}


def written(folder):
    generator = Path(sysconfig.get_path("scripts"), "tpchgen-cli")
    tables = "--tables=customer,orders,lineitem,part,supplier,nation,region"
    subprocess.run([generator, "parquet", "-s", "1", tables, "--output-dir", folder], check=True)
    return {path.stem: path for path in Path(folder).glob("*.parquet")}


def release(query, files):
    export = getattr(fuzzc.load(_EXAMPLES / f"{query}.fz"), query)
    public = {name: files[name] for name in inspect.signature(export).parameters if name in files}
    return partial(export, files, **public)


def totals(query, files):
    """DuckDB adds the totals up, so that it need not hand them over."""
    import duckdb

    connection = duckdb.connect()
    for name, path in files.items():
        connection.read_parquet(str(path)).create_view(name)
    return lambda: connection.sql(f"SELECT sum(COLUMNS(*)) FROM ({_TOTALS[query]})").fetchall()


def tpch(options):
    """Five TPC-H queries from Parquet, over DuckDB's time for their per-customer totals."""
    table("Query", "Ours", "DuckDB", "Ratio")
    sums = [0, 0]
    with tempfile.TemporaryDirectory() as folder:
        files = written(folder)
        for query in _TOTALS:
            calls = [release(query, files), totals(query, files)]
            ours, theirs = times = median_times(calls, min(3, options.rounds))
            row(int(query[1:]), *map(milliseconds, times), f"{ours / theirs:.1f}")
            sums = [sums[0] + ours, sums[1] + theirs]
    row("Together", *map(milliseconds, sums), f"{sums[0] / sums[1]:.1f}")
