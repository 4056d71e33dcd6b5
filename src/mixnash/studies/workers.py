"""The choice between this machine's processes and a cluster."""

import multiprocessing
from contextlib import closing

from mixnash.core.cores import import_loky
from mixnash.core.errors import MixnashError
from mixnash.studies.pool import ThreadPool, WorkerPool


def open_pool(jobs: int | None, scheduler: str | None) -> "closing[WorkerPool]":
    """At most ``jobs`` workers: local processes, or those of the Dask scheduler at an address."""
    if scheduler is None:
        return closing(_local_pool(jobs))
    if not scheduler.strip():
        raise MixnashError("scheduler: is empty; give an address, or leave the option out")
    try:
        from mixnash.studies.cluster import DaskPool
    except ImportError as missing:
        raise MixnashError(
            f"scheduler: needs Dask, and {missing.name} is not installed; "
            'run pip install "dask[distributed]"'
        ) from None
    return closing(DaskPool(scheduler, jobs))


def _local_pool(jobs: int | None) -> WorkerPool:
    # A daemon, such as the worker of a multiprocessing.Pool, can have no children.
    if multiprocessing.current_process().daemon or not import_loky():
        return ThreadPool()
    from mixnash.studies.processes import LocalPool

    return LocalPool(jobs)


def can_send(thing: object) -> bool:
    """Whether a worker can be given ``thing``. One that holds an open file, say, stays here."""
    import cloudpickle

    try:
        cloudpickle.dumps(thing)
    except Exception:
        return False
    return True
