"""The processors that this process may use, and the linear algebra libraries' share of them."""

import multiprocessing.context
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import cache
from types import ModuleType
from typing import cast

from threadpoolctl import ThreadpoolController, threadpool_limits

_limiting = threading.Lock()


def usable_cores() -> int:
    """Within the affinity mask and a container's quota."""
    return int(loky.cpu_count()) if (loky := import_loky()) else 1


@cache
def import_loky() -> ModuleType | None:
    """None once the main thread has ended, since loky can then no longer be imported.

    Importing it replaces the start method that joblib has registered under the same name, and the
    caller's ``joblib.Parallel`` then loses track of its shared arrays. Either one serves us, so
    joblib's is put back. The standard library has no public way to do that.
    """
    start_methods = getattr(multiprocessing.context, "_concrete_contexts", {})
    registered = dict(start_methods)
    try:
        import loky
    except RuntimeError:
        return None
    start_methods.update(registered)
    return cast(ModuleType, loky)


@contextmanager
def one_thread() -> Iterator[None]:
    """Keep BLAS to one thread, on which it rounds alike on any number of cores.

    On matrices as small as ours, threads gain little, and on a busy machine they lose tenfold.
    OpenBLAS usually has one limit for the whole process. So only one of overlapping solves sets
    it: another would take that limit for the caller's own, and put it back for good.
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
