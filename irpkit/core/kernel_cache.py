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
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import IndexDataCacheFile, NullCache
from numba.core.compiler import CompileResult

from irpkit.core.files import cache_folder
from irpkit.core.fingerprint import distrust, fingerprint, patched

KEPT_FOR = 14 * 24 * 3600  # seconds after their last use


class KernelCache(NullCache):
    """The cache of one kernel. A file that cannot be read or written only costs a compilation."""

    def __init__(self, function: Any) -> None:
        self.module, self.name = function.__module__, function.__name__

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        if entry := self._entry(signature, context.codegen()):
            with suppress(Exception):  # a damaged pickle can raise anything
                return CompileResult._rebuild(context, *entry.load(signature))
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        distrust(patched(self.module))  # the kernel keeps the patch, even if that is undone
        if (entry := self._entry(signature, result.codegen)) and not result.library.has_dynamic_globals:
            with suppress(OSError):
                entry.flush()  # the index may be damaged
                entry.save(signature, result._reduce())

    def _entry(self, signature: Any, codegen: Any) -> Any:
        """The files for one signature. None if no fingerprint describes the code that would be compiled."""
        if patched(self.module):
            return None
        version = fingerprint(self.module) + ("-checked" if numba.config.BOUNDSCHECK else "")
        folder = Path(numba.config.CACHE_DIR or cache_folder() / "kernels", version)
        _claim(folder)
        target = signature, codegen.magic_tuple(), numba.__version__, sys.implementation.cache_tag
        name = f"{self.name}-{hashlib.sha256(repr(target).encode()).hexdigest()[:16]}"
        return IndexDataCacheFile(str(folder), name, version)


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
