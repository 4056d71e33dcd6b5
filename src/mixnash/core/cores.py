"""The processors that this process may use, and the linear algebra libraries' share of them."""

import multiprocessing
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import cache
from types import ModuleType
from typing import cast

from threadpoolctl import ThreadpoolController, threadpool_limits

_limiting = threading.Lock()


def usable_cores() -> int:
    """The number of cores that the affinity mask and a container's quota allow."""
    return int(loky.cpu_count()) if (loky := import_loky()) else 1


@cache
def import_loky() -> ModuleType | None:
    """The loky module, or None once the main thread has ended and it can no longer be imported.

    joblib has its own copy of loky, and both register a start method named "loky". If ours
    replaced joblib's, the caller's ``joblib.Parallel`` would lose track of its shared arrays. So
    the start method keeps joblib's class of processes, which serves us as well.
    """
    try:
        joblibs = multiprocessing.get_context("loky")
    except ValueError:
        joblibs = None
    try:
        import loky
    except RuntimeError:
        return None
    if joblibs:
        multiprocessing.get_context("loky").Process = joblibs.Process  # type: ignore[attr-defined]
    return cast(ModuleType, loky)


@contextmanager
def one_thread() -> Iterator[None]:
    """Keep BLAS to one thread, so that its rounding is the same on any number of cores.

    On matrices as small as ours, threads gain little, and on a busy machine they are ten times
    slower. OpenBLAS usually has one limit for the whole process, so only the first of overlapping
    solves sets it. A second would mistake that limit for the caller's, and restore it when it ends.
    """
    with ExitStack() as stack:
        if _limiting.acquire(blocking=False):
            stack.callback(_limiting.release)
            stack.enter_context(threadpool_limits(1))
        else:
            stack.enter_context(one_thread_here())
        yield


def one_thread_here() -> AbstractContextManager[object]:
    """Limit the libraries that have a limit for each thread: MKL, and those built on OpenMP."""
    libraries = ThreadpoolController().select(internal_api="mkl", threading_layer="openmp")
    return cast(AbstractContextManager[object], libraries.limit(limits=1))
