"""Run the benchmarks: `python -m benchmarks [PART ...]`."""

import argparse

from benchmarks import (
    accounting,
    discovery,
    files,
    large,
    medians,
    parts,
    people,
    text_files,
    tpch,
    tumult,
)

PARTS = [
    parts.numpy,
    parts.opendp,
    parts.latency,
    parts.growth,
    files.files,
    files.dask,
    text_files.text,
    people.people,
    medians.medians,
    medians.quartiles,
    large.large,
    large.large_tpch,
    discovery.pages,
    discovery.streets,
    tpch.tpch,
    tumult.tumult,
    accounting.account,
]


def main():
    known = {part.__name__: part for part in PARTS}
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks",
        epilog="\n".join(f"{name:10} {part.__doc__}" for name, part in known.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("parts", metavar="PART", nargs="*", help="by default, all of them")
    parser.add_argument("--only", action="append", metavar="WORKLOAD", help="such as `by_key`")
    parser.add_argument(
        "--rounds", type=int, default=5, help="runs of each, of which the median counts"
    )
    options = parser.parse_args()
    if unknown := set(options.parts) - set(known):
        parser.error(f"no such part: {', '.join(unknown)}")
    for name in options.parts or known:
        known[name](options)


if __name__ == "__main__":
    main()
