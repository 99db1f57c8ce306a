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
program, name, table = sys.argv[1:]
export = getattr(fuzzc.load(program), name)
start = time.perf_counter()
export(json.loads(table))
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


def alone(program, name, paths):
    """The seconds that an export takes on a path, or a dict of them, in a process of its own, and
    the most megabytes that the process held (Linux only)."""
    command = [sys.executable, "-c", _CHILD, program, name, json.dumps(paths, default=str)]
    seconds, kilobytes = map(float, subprocess.check_output(command).split())
    return seconds, kilobytes / 1000


def table(*header):
    print(f"\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)


def row(*cells):
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def milliseconds(seconds):
    return f"{seconds * 1000:,.0f} ms" if seconds >= 0.01 else f"{seconds * 1000:.1f} ms"
