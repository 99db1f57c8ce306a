"""Work on the events beside Tumult Analytics, which runs in an environment of its own."""

import os
import subprocess
import tempfile
from functools import partial
from pathlib import Path

import fuzzc
from benchmarks import events
from benchmarks.measure import median_times, milliseconds, row, table

_HERE = Path(__file__).parent
_WORK = {
    "keys": ("Count and sum by 100 keys", "people.fz", "by_key"),
    "text_ids": ("The same, 5 rows a person, text ids", "people.fz", "text_ids"),
}


def tumult(_):
    """Tumult's time over ours. TUMULT_PYTHON names a Python that has `tmlt.analytics`."""
    if not (python := os.environ.get("TUMULT_PYTHON")):
        print("\nTumult Analytics was not measured: set TUMULT_PYTHON")
        return
    table("Work", "Tumult", "Times faster")
    with tempfile.TemporaryDirectory() as folder:
        path = events.write(Path(folder))
        environment = {**os.environ, "PYSPARK_PYTHON": python, "SPARK_LOCAL_IP": "127.0.0.1"}
        command = [python, _HERE / "with_tumult.py", path, *_WORK]
        printed = subprocess.check_output(command, cwd=folder, env=environment, text=True)
        times = map(float, printed.splitlines()[-len(_WORK) :])
        for (title, program, name), theirs in zip(_WORK.values(), times, strict=True):
            (ours,) = median_times([partial(getattr(fuzzc.load(_HERE / program), name), path)], 3)
            row(title, milliseconds(theirs), f"{theirs / ours:,.0f}")
