"""Compilation of the hot loops."""

import tempfile
import threading
from collections.abc import Callable, Hashable
from concurrent.futures import Future, wait
from functools import wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.extending import overload

from mixnash.core import timing
from mixnash.core.kernel_cache import Entry, fingerprint, source_of
from mixnash.core.overdue import is_hurried, poll
from mixnash.core.threads import in_thread

Function = TypeVar("Function", bound=Callable[..., Any])

OPTIONS = {"nogil": True, "error_model": "numpy"}

POLL_SECONDS = 0.1
"""Between two looks at whether Ctrl-C has ended the wait for the compiler."""

HOLD_SECONDS = 1.0
"""Each look holds the clock this long: enough for word from a worker to arrive in time."""

_building = threading.Lock()
"""Held by the thread that loads or compiles a kernel. Numba does one at a time in any case."""

_compiling = threading.Event()
"""Set while that thread compiles. Loading from the cache is quick, and is simply waited for."""


def kernel(function: Function) -> Function:
    """Compile with Numba on first use, releasing the GIL, and keep the code on disk.

    A kernel takes its arguments by position. Besides NumPy and ``math`` it may use numbers, and
    the kernels of its own file, since the cache notices a change to those only. Under
    NUMBA_DISABLE_JIT the function stays as it is.
    """
    if numba.config.DISABLE_JIT:
        return function
    versions = _Versions(function)
    ready: dict[Hashable, Callable[..., Any]] = {}

    @wraps(function)
    def call(*arguments: Any) -> Any:
        if (compiled := ready.get(kinds := _kinds(arguments))) is None:
            if is_hurried() and is_compiling():
                return function(*arguments)
            if (compiled := _awaited(versions.build(arguments))) is None:
                return function(*arguments)
            ready[kinds] = compiled
        return compiled(*arguments)

    # This lets another kernel call it.
    overload(call, jit_options=OPTIONS, strict=False)(lambda *_: function)
    return cast(Function, call)


def is_compiling() -> bool:
    return _compiling.is_set()


def _kinds(arguments: tuple[Any, ...]) -> tuple[Any, ...]:
    """Tells apart what Numba's types do, in a small part of the time of ``numba.typeof``."""
    return tuple(
        [
            (each.dtype, each.ndim, each.flags.num)
            if (kind := type(each)) is np.ndarray
            else (_kinds(each) if isinstance(each, tuple) else kind)
            for each in arguments
        ]
    )


def _awaited(building: Future[Any]) -> Any:
    """The kernel, or None if it has to be compiled and the caller is in a hurry.

    The clock is held while the compiler runs, so only Ctrl-C can abandon a solve here.
    """
    held = False
    try:
        while not wait([building], POLL_SECONDS).done:
            if _compiling.is_set():
                if is_hurried():
                    return None
                held = True
                timing.await_compiler(HOLD_SECONDS)
                poll()
    finally:
        if held:
            timing.await_compiler(0)
    return building.result()


class _Versions:
    """A function's machine code, for each signature."""

    def __init__(self, function: Callable[..., Any]):
        self.function, self.source = function, source_of(function)
        self.built: dict[Hashable, Callable[..., Any]] = {}

    def build(self, arguments: tuple[Any, ...]) -> Future[Any]:
        """On another thread, which goes on and fills the cache if the solve is abandoned."""
        return in_thread(self._build, tuple(map(numba.typeof, arguments)))

    def _build(self, signature: Hashable) -> Callable[..., Any]:
        with _building:
            if signature not in self.built:
                try:
                    with event.install_listener("numba:compile", _Listener()):
                        self.built[signature] = self._load_or_compile(signature)
                finally:
                    _compiling.clear()
            return self.built[signature]

    def _load_or_compile(self, signature: Hashable) -> Any:
        entry = Entry(self.function, signature, numba.config.CACHE_DIR)
        current = fingerprint(self.function, self.source, OPTIONS, numba.__version__)
        compiled = numba.njit(**OPTIONS)(self.function)
        try:
            with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as private:
                folder = _cache_in(private, compiled)
                entry.unpack(folder, current)
                compiled.compile(signature)
                if compiled.stats.cache_misses:
                    entry.pack(folder, current)
        except (OSError, RuntimeError):  # No room for temporary files, or no source file.
            if not compiled.signatures:
                compiled = numba.njit(**OPTIONS)(self.function)
                compiled.compile(signature)
        compiled.disable_compile()
        return compiled


def _cache_in(private: str, compiled: Any) -> Path:
    """Have Numba cache this one function under ``private``, and return the folder that it chose."""
    chosen, numba.config.CACHE_DIR = numba.config.CACHE_DIR, private
    try:
        compiled.enable_caching()
    finally:
        numba.config.CACHE_DIR = chosen
    if not (folder := Path(compiled.stats.cache_path)).is_relative_to(private):
        raise RuntimeError("NUMBA_CACHE_LOCATOR_CLASSES has put the cache elsewhere")
    return folder


class _Listener(event.Listener):  # type: ignore[misc]
    """Hears that the cache had nothing that Numba could use."""

    def on_start(self, _: object) -> None:
        _compiling.set()

    def on_end(self, _: object) -> None:
        pass
