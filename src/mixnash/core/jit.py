"""Compilation of the hot loops."""

import atexit
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Hashable, Sequence
from concurrent.futures import Future, wait
from contextlib import suppress
from functools import wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import overload

from mixnash.core import timing
from mixnash.core.cores import usable_cores
from mixnash.core.kernel_cache import Entry, fingerprint, is_stored, source_of
from mixnash.core.overdue import is_hurried, poll
from mixnash.core.threads import in_thread

Function = TypeVar("Function", bound=Callable[..., Any])

OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}

POLL_SECONDS = 0.1
"""While waiting for the compiler, check this often whether the user has pressed Ctrl-C."""

HOLD_SECONDS = 1.0
"""Each check stops the solve's clock for this long, so that a worker's next report is in time."""

_building = threading.Lock()
"""Held by the thread that loads or compiles a kernel. Numba does one at a time in any case."""

_compiling = threading.Event()
"""Set while Numba compiles, but not while it loads from the cache, which is quick."""

_elsewhere: dict[Callable[..., Any], subprocess.Popen[bytes]] = {}
"""The process to which each of some kernels was left."""


def kernel(function: Function) -> Function:
    """Compile with Numba on first use, releasing the GIL, and keep the code on disk.

    A kernel takes its arguments by position. Besides NumPy and ``math`` it may use numbers, and
    the kernels of its own file, since the cache notices a change to those only. Under
    NUMBA_DISABLE_JIT the function stays as it is.
    """
    if numba.config.DISABLE_JIT:
        return function
    dispatcher = _Versions(function).dispatcher

    @wraps(function)
    def call(*arguments: Any) -> Any:
        return dispatcher(*arguments)

    # This lets another kernel call it.
    overload(call, jit_options=OPTIONS, strict=False)(lambda *_: function)
    return cast(Function, call)


def compile_beside(program: str, kernels: Sequence[Any]) -> None:
    """Leave some kernels to a second process, if none is in the cache and the host allows that.

    ``program`` is a module that calls them. Whatever it fails to store is compiled here as usual.
    """
    if numba.config.DISABLE_JIT or not timing.may_start_compiler or usable_cores() < 2:
        return
    functions = [each.__wrapped__ for each in kernels]
    if not any(f in _elsewhere or is_stored(f, numba.config.CACHE_DIR) for f in functions):
        with suppress(OSError):
            silent: dict[str, Any] = dict.fromkeys(
                ("stdin", "stdout", "stderr"), subprocess.DEVNULL
            )
            helper = subprocess.Popen([sys.executable, "-P", "-m", program], **silent)
            atexit.register(helper.kill)
            _elsewhere.update(dict.fromkeys(functions, helper))


def is_compiling() -> bool:
    return _compiling.is_set()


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
    """A function's machine code for each signature, and the dispatcher that picks among them."""

    def __init__(self, function: Callable[..., Any]):
        self.function, self.source = function, source_of(function)
        self.built: dict[Hashable, Any] = {}
        self.dispatcher = numba.njit(**OPTIONS)(function)
        self.dispatcher.compile = self._provide  # Numba calls this on meeting a new signature.

    def _provide(self, signature: Hashable) -> Any:
        """The machine code, or the Python function if the caller cannot wait for the compiler."""
        if is_hurried() and is_compiling():
            return self.function
        # The thread goes on and fills the cache even if the solve is abandoned.
        return _awaited(in_thread(self._build, signature)) or self.function

    def _build(self, signature: Hashable) -> Any:
        with _building:
            if signature not in self.built:
                try:
                    with event.install_listener("numba:compile", _Listener()):
                        self.built[signature] = self._load_or_compile(signature)
                finally:
                    _compiling.clear()
                self.dispatcher.add_overload(self.built[signature].overloads[signature])
            return self.built[signature].get_overload(signature)

    def _load_or_compile(self, signature: Hashable) -> Any:
        entry = Entry(self.function, signature, numba.config.CACHE_DIR)
        current = fingerprint(self.function, self.source, OPTIONS, numba.__version__)
        compiled, helper = numba.njit(**OPTIONS)(self.function), _elsewhere.get(self.function)
        while helper and helper.poll() is None and not any(map(Path.exists, entry.paths)):
            _compiling.set()
            time.sleep(POLL_SECONDS / 4)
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
    """Sets ``_compiling`` when Numba starts to compile, which it does only on a cache miss."""

    def on_start(self, _: object) -> None:
        _compiling.set()

    def on_end(self, _: object) -> None:
        pass
