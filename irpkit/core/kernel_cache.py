"""Compiled kernels on disk, each in a folder that is named by the fingerprint of its code.

numba's own cache knows a function by the time and place of its file. It notices neither a changed callee
in another file nor bounds checking, and it keeps one index for all of a function's signatures, which two
processes can mix up.
"""

import hashlib
import os
import re
import shutil
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import numba
from numba.core import event

from irpkit.core.files import cache_folder
from irpkit.core.fingerprint import distrust, fingerprint, patched

KEPT_FOR = 14 * 24 * 3600  # seconds after their last use
WAITING = "irpkit:wait"  # the event of waiting for a kernel that another process is compiling


def kernel_folder() -> Path:
    return Path(numba.config.CACHE_DIR or cache_folder() / "kernels")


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


@contextmanager
def alone_on(function: Any) -> Iterator[None]:
    """Wait until no other process compiles or loads this kernel. The lock ends with its process."""
    from filelock import FileLock, Timeout

    with ExitStack() as held:
        with suppress(OSError, NotImplementedError):  # a read-only folder, or a file system without locks
            if (path := path_for(function.__module__, function.__name__)) and os.access(
                path.parent, os.W_OK
            ):
                lock = FileLock(path.with_suffix(".lock"))
                try:
                    held.enter_context(lock.acquire(timeout=2))  # long enough for another to load it
                except Timeout:
                    with event.trigger_event(WAITING):
                        held.enter_context(lock.acquire())
        yield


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
