"""Timing, and printing what was measured."""

import json
import statistics
import subprocess
import sys
import time
import tracemalloc

# The peak is read from /proc, since `getrusage` would report the parent's at the fork.
_CHILD = """
import json, re, sys, time, fuzzc
from fuzzc_runtime import threads
program, name, arguments, count = json.loads(sys.argv[1])
if count:
    threads._available_cpus = lambda: count
export = getattr(fuzzc.load(program), name)
start = time.perf_counter()
export(*arguments)
print(time.perf_counter() - start)
print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""


def median_times(functions, rounds):
    """The median time of each. They take turns, so that a busy moment slows all alike."""
    times = [[] for _ in functions]
    for _ in range(rounds):
        for own, function in zip(times, functions, strict=True):
            # BLAS threads spin for a while after a product, and would slow whoever comes next.
            time.sleep(0.15)
            start = time.perf_counter()
            function()
            own.append(time.perf_counter() - start)
    return list(map(statistics.median, times))


def peak_megabytes(function):
    """The most memory that Python and NumPy held at once, beyond what they held before."""
    tracemalloc.start()
    try:
        function()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def alone(program, name, *arguments, threads=None):
    """The seconds that an export takes on paths, or dicts of them, in a process of its own, and
    the most megabytes that the process held (Linux only). It may run more `threads` than cores."""
    job = json.dumps([program, name, arguments, threads], default=str)
    seconds, kilobytes = map(
        float, subprocess.check_output([sys.executable, "-c", _CHILD, job]).split()
    )
    return seconds, kilobytes / 1000


def beside(title, calls, agree, rounds):
    """Print a row of our time, theirs and the ratio. The run stops unless the results `agree`."""
    if not agree(*(call() for call in calls)):
        sys.exit(f"{title}: the two sides' results differ")
    ours, theirs = median_times(calls, rounds)
    row(title, milliseconds(ours), milliseconds(theirs), f"{ours / theirs:.2f}")
    return ours, theirs


def table(*header):
    print(f"\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)


def row(*cells):
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def milliseconds(seconds):
    return f"{seconds * 1000:,.0f} ms" if seconds >= 0.01 else f"{seconds * 1000:.1f} ms"
