"""Compiled kernels on disk, each in a folder that is named by the fingerprint of its code.

numba's own cache knows a function by the time and place of its file. It notices neither a changed callee
in another file nor bounds checking, and it keeps one index for all of a function's signatures, which two
processes can mix up. Nor does it notice a damaged file.
"""

import hashlib
import os
import re
import shutil
import sys
import time
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import event

from irpkit.core.errors import InputError
from irpkit.core.files import cache_folder, replacing
from irpkit.core.fingerprint import distrust, fingerprint, patched
from irpkit.core.locks import UNSUPPORTED, try_lock

KEPT_FOR = 14 * 24 * 3600  # seconds after their last use
WAITING = "irpkit:wait"  # the event of waiting for a kernel that another process is compiling
PATIENCE = 120  # seconds of such waiting; several times what the largest kernel takes
POLL = 0.1  # seconds
CHECKSUM_BYTES = hashlib.sha256().digest_size


def kernel_folder() -> Path:
    return Path(os.path.expanduser(numba.config.CACHE_DIR or cache_folder() / "kernels"))


def path_for(module: str, name: str, *target: Any) -> Path | None:
    """The stem of a kernel's files for a signature and machine. None if its code has no fingerprint."""
    if patched(module):
        return None
    version = fingerprint(module) + ("-checked" if numba.config.BOUNDSCHECK else "")
    _claim(folder := kernel_folder() / version)
    about = repr((target, numba.__version__, sys.implementation.cache_tag))
    return folder / f"{name}-{hashlib.sha256(about.encode()).hexdigest()[:16]}"


def note_compiled(function: Any) -> None:
    """A kernel keeps a patch that was in place when it was compiled, even if that is undone."""
    distrust(patched(function.__module__))


def read_kernel(path: Path) -> bytes | None:
    """What `write_kernel` was given. None if there is no such file, or if it is damaged.

    Damaged machine code would load without complaint, and then crash Python or compute nonsense.
    """
    try:
        raw = path.read_bytes()
    except OSError:
        return None
    content = raw[CHECKSUM_BYTES:]
    if raw[:CHECKSUM_BYTES] == hashlib.sha256(content).digest():
        return content
    warnings.warn(f"{path}: this compiled kernel is damaged, and is compiled anew", stacklevel=1)
    return None


def write_kernel(path: Path, content: bytes) -> None:
    """Keep a kernel behind its checksum. Where that fails, the next process just compiles it again."""
    with suppress(InputError), replacing(path) as scratch:
        scratch.write_bytes(hashlib.sha256(content).digest() + content)


@contextmanager
def alone_on(function: Any) -> Iterator[None]:
    """Wait until no other process compiles this kernel. That only saves work, so it may fail."""
    with ExitStack() as held:
        try:
            if path := path_for(function.__module__, function.__name__):
                lock = held.enter_context(path.with_suffix(".lock").open("ab"))
                _wait_for(lock.fileno())
        except OSError as error:  # such as in a read-only folder
            if error.errno in UNSUPPORTED:
                _advise(f"{kernel_folder()} has no file locks, so processes may compile the same method")
        yield


def _wait_for(lock: int) -> None:
    if try_lock(lock):
        return
    deadline = time.monotonic() + PATIENCE
    with event.trigger_event(WAITING):
        while not try_lock(lock):
            if time.monotonic() > deadline:  # its holder may be suspended, or on a node that is down
                _advise(f"a lock in {kernel_folder()} was held for {PATIENCE} s, and is passed over")
                return
            time.sleep(POLL)


@cache
def _advise(trouble: str) -> None:
    """Warn once. Python's own memory of warnings is lost whenever numba compiles."""
    setting = "NUMBA_CACHE_DIR" if numba.config.CACHE_DIR else "IRPKIT_CACHE"
    warnings.warn(f"{trouble}; if that is a network disk, point {setting} at a local disk", stacklevel=1)


def _claim(folder: Path) -> None:
    """Mark a folder as used now. A new one clears out old ones."""
    with suppress(OSError):
        if not folder.is_dir():
            folder.mkdir(parents=True, exist_ok=True)
            for other in folder.parent.iterdir():
                ours = re.fullmatch(r"[0-9a-f]{16}(-checked)?", other.name)
                if ours and other.stat().st_mtime < time.time() - KEPT_FOR:
                    shutil.rmtree(other, ignore_errors=True)
        os.utime(folder)
