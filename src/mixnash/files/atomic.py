"""Writing a file whole or not at all."""

import errno
import os
import secrets
import shutil
import time
import zlib
from contextlib import suppress
from pathlib import Path

from mixnash.core.errors import MixnashError, ResourceError
from mixnash.files.reading import FilePath

STALE_SECONDS = 600
"""A temporary file of this age was left by a process that was killed, and is removed."""

RETRY_SECONDS = (0.01, 0.03, 0.1, 0.3, 0.6)
"""The waits before further tries. On Windows a virus scanner holds each new file for a moment."""

_DISK_FAULTS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO)


class FileHeldError(ResourceError):
    """Windows lets no file be replaced while another program, such as Excel, has it open."""


def write_atomically(path: FilePath, content: str | bytes) -> None:
    """Replace the file in one step, so that a crash leaves the old one or the new one."""
    data = content.encode(errors="replace") if isinstance(content, str) else content
    try:
        if is_stream(path):
            Path(path).write_bytes(data)
        else:
            _replace(Path(os.path.realpath(path)), data)
    except OSError as error:
        if isinstance(error, PermissionError) and error.filename2:  # Only a move has two names.
            raise FileHeldError(
                f"{path}: cannot be replaced ({error.strerror}); if it is open in another "
                "program, such as Excel, close it there"
            ) from None
        raise _unwritable(path, error.strerror, error.errno) from None


def write_csv(path: FilePath, table: str) -> None:
    """Write a table. Unless it is ASCII, add the byte-order mark that tells Excel it is UTF-8."""
    write_atomically(path, table if table.isascii() else "\ufeff" + table)


def check_writable(path: FilePath, *inputs: FilePath) -> None:
    """Refuse, before any work is done, a path that cannot be written or is one of ``inputs``."""
    if os.fspath(path) == "-":
        raise _unwritable(path, "this result needs a file")
    try:
        if is_stream(path):
            return
        target = Path(os.path.realpath(path))
        if target.is_dir() or os.fspath(path).endswith(("/", os.sep)):
            raise _unwritable(path, "it is a folder")
        if not target.parent.is_dir():
            raise MixnashError(f"{path}: its folder does not exist; create it, or correct the path")
        if target.exists():
            if any(Path(source).exists() and target.samefile(source) for source in inputs):
                raise _unwritable(path, "it is an input of this command")
            if not os.access(target, os.W_OK):
                raise _unwritable(path, "it is read-only")
        _clear_drafts(target)
        draft = _draft(target)
        draft.touch(exist_ok=False)
        _discard(draft)
    except OSError as error:
        raise _unwritable(path, error.strerror, error.errno) from None


def _replace(target: Path, data: bytes) -> None:
    draft = _draft(target)
    try:
        with draft.open("xb") as file:
            with suppress(OSError):
                shutil.copymode(target, draft)
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        for seconds in RETRY_SECONDS:
            with suppress(PermissionError):
                draft.replace(target)
                return
            time.sleep(seconds)
        draft.replace(target)
    finally:
        _discard(draft)


def _discard(draft: Path) -> None:
    with suppress(OSError):  # It is gone, or a scanner holds it and a later run clears it.
        draft.unlink()


def is_stream(path: FilePath) -> bool:
    """Whether the path is a device or a pipe, which can be written to but not replaced."""
    if os.fspath(path).startswith(("/dev/std", "/dev/fd/")):
        return True
    return Path(path).is_char_device() or Path(path).is_fifo()


def _draft(target: Path) -> Path:
    return target.with_name(f"{_prefix(target)}{secrets.token_hex(6)}.tmp")


def _prefix(target: Path) -> str:
    return f".mixnash-{zlib.crc32(os.fsencode(target.name)):08x}"


def _clear_drafts(target: Path) -> None:
    """Remove the temporary files of killed processes: those for ``target``, and all old ones."""
    for draft in target.parent.glob(".mixnash-*.tmp"):
        with suppress(OSError):
            stale = draft.stat().st_mtime < time.time() - STALE_SECONDS
            if stale or draft.name.startswith(_prefix(target)):
                draft.unlink()


def _unwritable(path: FilePath, reason: str | None, code: int | None = None) -> MixnashError:
    kind = ResourceError if code in _DISK_FAULTS else MixnashError
    return kind(f"{path}: cannot be written ({reason}); choose another path")
