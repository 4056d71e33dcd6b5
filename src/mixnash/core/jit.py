"""Compilation of the hot loops."""

import pickle
import threading
import time
import zlib
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import caching, serialize

from mixnash.core.overdue import is_hurried, poll

Function = TypeVar("Function", bound=Callable[..., Any])

STALE_SECONDS = 600
"""A half-written cache file of this age was left by a process that was killed."""

POLL_SECONDS = 0.05
"""Between two looks at whether a solve can still wait for the compiler."""

_cold = threading.Event()
"""Set once a kernel is missing from the cache. Until then a wait is short, and is sat out."""


def kernel(function: Function) -> Function:
    """Compile with Numba, releasing the GIL and caching on disk where a folder is writable.

    Numba's cache misses edits to callees in other files, so a kernel calls only kernels of its
    own file. Under NUMBA_DISABLE_JIT the function stays as it is.
    """
    compiled = numba.njit(nogil=True, error_model="numpy")(function)
    if compiled is not function:
        try:
            compiled._cache = _Cache(function)
        except RuntimeError:
            _cold.set()
        compiled._compile_for_args = partial(_awaited, function, compiled._compile_for_args)
    return cast(Function, compiled)


def is_compiling() -> bool:
    return _cold.is_set() and any(t.name.startswith(__name__) for t in threading.enumerate())


def _awaited(function: Function, compile_for: Callable[..., Any], *arguments: Any) -> Any:
    """Compile on another thread, which goes on and fills the cache if the solve is abandoned."""
    if _cold.is_set() and is_hurried():
        return function
    compiler = ThreadPoolExecutor(1, __name__)
    compiled = compiler.submit(compile_for, *arguments)
    compiler.shutdown(wait=False)
    while not compiled.done():
        if _cold.is_set():
            poll()
        wait([compiled], POLL_SECONDS)
    return compiled.result()


class _CheckedEntry(caching.CompileResultCacheImpl):  # type: ignore[misc]
    """Machine code with a checksum, since damaged code would be run like any other."""

    def reduce(self, result: Any) -> tuple[int, bytes]:
        data = serialize.dumps(super().reduce(result))
        return zlib.crc32(data), data

    def rebuild(self, context: Any, entry: tuple[int, bytes]) -> Any:
        checksum, data = entry
        if zlib.crc32(data) != checksum:
            raise ValueError("the cached kernel is damaged")
        return super().rebuild(context, pickle.loads(data))


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    """What cannot be loaded is compiled again, and what cannot be saved is used all the same."""

    _impl_class = _CheckedEntry

    def load_overload(self, signature: Any, context: Any) -> Any:
        loaded = None
        try:
            loaded = super().load_overload(signature, context)
        except Exception:  # Unpickling a damaged file can raise anything.
            with suppress(OSError):
                self.flush()
        if loaded is None:
            _cold.set()
        return loaded

    def save_overload(self, signature: Any, result: Any) -> None:
        with suppress(Exception):
            super().save_overload(signature, result)
            for draft in Path(self.cache_path).glob("*.nb[ci].tmp.*"):
                if draft.stat().st_mtime < time.time() - STALE_SECONDS:
                    draft.unlink()
