"""A Dask cluster of separate processes that listens on the loopback interface only."""

import logging
import multiprocessing
import os
import signal
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import dask
from distributed import Client, LocalCluster
from distributed.utils import get_mp_context

# Workers are forked from a server that has loaded the libraries once, and nobody profiles them.
_QUICK = {
    "distributed.worker.multiprocessing-method": "forkserver",
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "500ms",
    "distributed.admin.system-monitor.interval": "10s",
}


@contextmanager
def local_cluster(folder: Path, workers: int = 2) -> Iterator[Client]:
    """Start a cluster, the default scheduler until it is closed, with scratch files in `folder`.

    A worker that dies is replaced.
    """
    with dask.config.set(_QUICK):
        get_mp_context()  # It chooses what to preload, on its first call only.
    multiprocessing.set_forkserver_preload(["distributed", "dask.dataframe", "pytest"])
    with (
        dask.config.set({**_QUICK, "temporary-directory": str(folder)}),
        LocalCluster(
            host="127.0.0.1",
            scheduler_port=0,
            n_workers=workers,
            threads_per_worker=1,
            processes=True,
            # Even without a dashboard the scheduler serves HTTP, so give it a free loopback port.
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            silence_logs=logging.CRITICAL,
        ) as cluster,
        Client(cluster) as client,
    ):
        yield client


def killer(marker: Path):
    """A function for a task to call, which kills the first worker that calls it, and no other.

    `marker` exists once that has happened. The function never kills the process that made it.
    """
    client = os.getpid()

    def kill_once() -> None:
        if os.getpid() == client:
            return
        try:
            marker.touch(exist_ok=False)
        except FileExistsError:
            return
        os.kill(os.getpid(), signal.SIGKILL)

    return kill_once
