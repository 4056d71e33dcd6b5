"""Compiled kernels on disk.

Numba's own cache is not safe to share. It writes an index before the data, with no lock, and uses
file names again, so two processes or a failed write can pair a signature with the wrong code. It
also ignores a folder that it cannot write to, and misses a change to an imported constant.

So Numba only ever sees a temporary folder of its own. What it leaves there for one signature is
kept as one zip file, which is replaced in one step and has checksums.
"""

import hashlib
import io
import linecache
import os
import secrets
import sys
import time
import zipfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from numbers import Number
from pathlib import Path
from typing import Any

STALE_SECONDS = 600
"""A half-written file of this age was left by a process that was killed."""


def source_of(function: Callable[..., Any]) -> list[str]:
    """The lines of a kernel's file. Read them on import, since an upgrade may replace the file."""
    return linecache.getlines(function.__code__.co_filename, function.__globals__)


def fingerprint(function: Callable[..., Any], *more: object) -> bytes:
    """A digest of the numbers that Numba would freeze into a kernel, and of ``more``."""
    numbers = [(k, v) for k, v in function.__globals__.items() if isinstance(v, Number)]
    return _digest(numbers, *more).encode()


def is_stored(function: Callable[..., Any], chosen_folder: str) -> bool:
    """Whether the cache has any code for a kernel, current or not."""
    paths = Entry(function, None, chosen_folder).paths
    return any(any(path.parent.glob(f"{path.stem.rpartition('-')[0]}-*.zip")) for path in paths)


class Entry:
    """The place of one kernel for one signature. A newer kernel replaces the older one there."""

    def __init__(self, function: Callable[..., Any], signature: object, chosen_folder: str):
        source = Path(function.__code__.co_filename)
        key = _digest(str(source), sys.implementation.cache_tag, str(signature))[:16]
        folders = [Path(chosen_folder)] if chosen_folder else _usual_folders(source)
        self.paths = [folder / f"{source.stem}.{function.__name__}-{key}.zip" for folder in folders]

    def unpack(self, folder: Path, fingerprint: bytes) -> bool:
        """Fill ``folder`` from the first copy that is current and undamaged, if there is one."""
        for path in self.paths:
            # Reading a damaged archive can raise almost anything.
            with suppress(Exception), zipfile.ZipFile(io.BytesIO(path.read_bytes())) as archive:
                if archive.comment == fingerprint and archive.testzip() is None:
                    archive.extractall(folder)
                    return True
        return False

    def pack(self, folder: Path, fingerprint: bytes) -> None:
        """Keep the files of ``folder`` in the first place that takes them, if any does."""
        for path in self.paths:
            # Not by tempfile, which on Windows tries for ever in a folder that it may not write to.
            draft = path.with_suffix(f".{secrets.token_hex(6)}.draft")
            try:
                path.parent.mkdir(parents=True, exist_ok=True)
                with zipfile.ZipFile(draft, "x") as archive:
                    archive.comment = fingerprint
                    for file in folder.iterdir():
                        archive.write(file, file.name)
                draft.replace(path)
            except OSError:
                with suppress(OSError):
                    draft.unlink()
            else:
                _clear_drafts(path)
                return


def _usual_folders(source: Path) -> Iterator[Path]:
    yield source.parent / "__pycache__"
    with suppress(RuntimeError):  # The user has no home.
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "mixnash")


def _clear_drafts(path: Path) -> None:
    for draft in path.parent.glob(f"{path.stem}.*.draft"):
        with suppress(OSError):
            if draft.stat().st_mtime < time.time() - STALE_SECONDS:
                draft.unlink()


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()
