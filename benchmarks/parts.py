"""The parts of a run. Each prints a Markdown table."""

import subprocess
import sys
import tempfile
import timeit
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.measure import median_times, milliseconds, peak_megabytes, row, table
from benchmarks.workloads import MAIN, OTHERS, PROGRAMS


def _chosen(workloads, options):
    return [work for work in workloads if not options.only or work.name in options.only]


def _numbers(result):
    parts = [result["n"], result["total"]] if isinstance(result, dict) else [result]
    return np.ma.concatenate([np.ma.ravel(part).astype(float) for part in parts])


def _require_same_answer(work, arguments):
    ours = _numbers(work.ours(*arguments))
    for other in work.unsafe:
        gap = np.abs(ours - _numbers(other(*arguments))).mean()
        if not gap <= work.tolerance:
            sys.exit(f"{work.name}: the two sides' results differ by {gap}")


def numpy(options):
    """Our time over that of unsafe NumPy."""
    table("Work", "Ours", "NumPy", "Ratio")
    shown = set()
    for work in _chosen(MAIN + OTHERS, options):
        arguments = work.arguments(1)
        _require_same_answer(work, arguments)
        calls = [partial(function, *arguments) for function in (work.ours, *work.unsafe)]
        ours, *others = median_times(calls, options.rounds)
        ratio = ours / min(others)
        time = "" if (work.ours, work.arguments) in shown else milliseconds(ours)
        shown.add((work.ours, work.arguments))
        row(work.title, time, milliseconds(min(others)), f"{ratio:.2f}")


def opendp(options):
    """OpenDP's time over ours. Where it reads a Parquet file, we read the same one."""
    try:
        from benchmarks import with_opendp
    except ImportError as error:
        print(f"\nOpenDP was not measured ({error}): install the `bench` extra")
        return
    table("Work", "OpenDP", "Times faster")
    for work in _chosen(MAIN, options):
        if (prepare := getattr(with_opendp, work.name, None)) is None:
            continue
        arguments, scale = work.arguments(1), 1
        if work.name.endswith("_draws"):
            theirs, scale = prepare(), arguments[0] / with_opendp.SAMPLES
        else:
            arguments = arguments if len(arguments) > 1 else (with_opendp.parquet(*arguments),)
            theirs = prepare(*arguments)
        ours, other = median_times([partial(work.ours, *arguments), theirs], min(3, options.rounds))
        row(work.title, milliseconds(other * scale), f"{other * scale / ours:,.1f}")


def growth(options):
    """Time and extra memory, at each workload's size and at ten times that."""
    table("Work", "Time at 10×, over time at 1×", "Memory at 1×", "Memory at 10×")
    for work in _chosen(MAIN, options):
        calls = [partial(work.ours, *work.arguments(scale)) for scale in (1, 10)]
        small, large = median_times(calls, min(3, options.rounds))
        row(work.title, f"{large / small:.1f}", *(f"{peak_megabytes(c):,.0f} MB" for c in calls))


def latency(options):
    """One scalar release, and `fuzzc check` on 100 lines."""
    table("Work", "Time")
    few = {"age": np.linspace(0, 65, 100), "cost": np.ones(100)}
    for title, call in [
        ("One Laplace release of a scalar", partial(PROGRAMS.laplace_draws, 0.5)),
        ("One Gaussian release of a scalar", partial(PROGRAMS.gaussian_draws, 0.5)),
        ("One filtered mean of 100 rows", partial(PROGRAMS.filtered_mean, few)),
    ]:
        row(title, f"{np.median(timeit.repeat(call, number=200, repeat=20)) / 200 * 1e6:.0f} µs")

    text = Path(__file__).with_name("programs.fz").read_text("utf-8")
    with tempfile.TemporaryDirectory() as folder:
        program = Path(folder, "program.fz")
        program.write_text(
            text + text[text.index("export") :].replace("def ", "def other_"), "utf-8"
        )
        commands = [["-m", "fuzzc", "check", program], ["-c", "import numpy, lark"]]
        run = partial(subprocess.run, check=True, stdout=subprocess.DEVNULL)
        calls = [partial(run, [sys.executable, *command]) for command in commands]
        ours, start = median_times(calls, options.rounds)
        lines = len(program.read_text("utf-8").splitlines())
    ratio = f"{milliseconds(ours)}, {ours / start:.2f} times importing NumPy and lark"
    row(f"`fuzzc check` on {lines} lines", ratio)
