"""The operating system's file locks, which end with their process.

There is no fallback to marker files, since a process killed on another node would leave one for good.
"""

import errno
import sys
import tempfile
from pathlib import Path

UNSUPPORTED = {errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOTSUP}
TAKEN = {errno.EAGAIN, errno.EACCES}

if sys.platform == "win32":
    import msvcrt
else:
    import fcntl


def try_lock(descriptor: int) -> bool:
    """Lock an open file until it is closed. False if another holds it, and OSError if nobody can."""
    try:
        if sys.platform == "win32":
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        if error.errno in TAKEN:
            return False
        raise
    return True


def lacks_record_locks(folder: Path) -> bool:
    """Whether a folder is known to lack the kind of lock that SQLite takes."""
    if sys.platform == "win32":
        return False
    try:
        with tempfile.TemporaryFile(dir=folder, prefix=".") as file:
            fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return error.errno in UNSUPPORTED
    return False
