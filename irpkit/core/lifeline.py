"""Ending a child process together with its parent, however that ends."""

import os
import signal
import sys
import threading
import time
from contextlib import suppress

import psutil

POLL = 0.5  # seconds


def follow(parent: int) -> None:
    """In a child process: leave Ctrl-C to the parent, whose id this is, and do not outlive it.

    Waiting for the end of standard input would be simpler. But on Windows, loading a library stalls while
    another thread reads that stream.
    """
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_after, args=(parent,), daemon=True).start()


def _end_after(parent: int) -> None:
    if sys.platform == "win32":  # there, an orphan keeps its parent's id
        with suppress(psutil.NoSuchProcess):
            psutil.Process(parent).wait()
    else:
        while os.getppid() == parent:
            time.sleep(POLL)
    os._exit(1)
