"""Running a program so that no process and no file is left, even if this Python is killed.

Run as a script, this file is the watchdog for that case. It imports nothing of irpkit, to start quickly.
"""

import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import psutil

PATIENCE = 1.0  # seconds between asking processes to end and killing them
DETACH = "import subprocess, sys; subprocess.Popen(sys.argv[1:], stdin=0)"
# A process group of its own, which Ctrl-C does not reach.
APART: Any = {"start_new_session": True, "creationflags": getattr(subprocess, "CREATE_NO_WINDOW", 0)}


@contextmanager
def scratch_folder() -> Iterator[tuple[Path, Callable[[object], None]]]:
    """Yield a temporary folder, and a function that tells the watchdog of a process.

    The watchdog is no descendant of ours, since a sweep that is stopped kills all those of its workers.
    """
    folder = tempfile.mkdtemp(prefix="irpkit-")
    command = [sys.executable, "-IS", "-c", DETACH, sys.executable, "-P", __file__, folder]
    quiet: Any = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(command, bufsize=0, stdin=subprocess.PIPE, **quiet, **APART) as watchdog:

        def tell(news: object) -> None:
            assert watchdog.stdin
            with suppress(OSError):
                watchdog.stdin.write(f"{news}\n".encode())

        try:
            yield Path(folder), tell
        finally:
            shutil.rmtree(folder, ignore_errors=True)
            tell("done")


def run_until(
    command: list[str], over: Callable[[], bool], tell: Callable[[int], None], **options: Any
) -> int | None:
    """The program's exit code, or None if it was stopped. Either way, all that it started is ended."""
    process = subprocess.Popen(command, stdin=subprocess.DEVNULL, **options, **APART)
    family, looked = set[psutil.Process](), time.monotonic()
    try:
        tell(process.pid)
        with suppress(psutil.Error):
            family.add(psutil.Process(process.pid))
        while process.poll() is None and not over():
            if time.monotonic() > looked + 0.5:  # once its parent has ended, a process cannot be traced
                for child in _descendants(family) - family:
                    family.add(child)
                    tell(child.pid)
                looked = time.monotonic()
            time.sleep(0.01)
        return process.poll()
    finally:
        _stop(process.pid, family)
        process.wait()


def _running(process: psutil.Process) -> bool:
    with suppress(psutil.Error):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def _descendants(family: set[psutil.Process]) -> set[psutil.Process]:
    found = set[psutil.Process]()
    for process in family:
        with suppress(psutil.Error):
            found.update(() if process in found else process.children(recursive=True))
    return found


def _stop(group: int, family: set[psutil.Process]) -> None:
    """Ask the processes to end, so that they can write a plan. Then kill them, and their process group."""
    family, deadline = family | _descendants(family), time.monotonic() + PATIENCE
    try:
        for process in family:
            with suppress(psutil.Error):
                process.terminate()
        while any(map(_running, family)) and time.monotonic() < deadline:
            time.sleep(0.01)
    finally:
        for process in family | _descendants(family):
            with suppress(psutil.Error):
                process.kill()
        if sys.platform != "win32":
            with suppress(OSError):
                os.killpg(group, signal.SIGKILL)


def _watch(folder: str) -> None:
    """Clean up if the input ends without the word "done", which means that its writer has died."""
    pids, family = list[int](), set[psutil.Process]()
    for line in sys.stdin:
        if line == "done\n":
            return
        pids.append(int(line))
        with suppress(psutil.Error):
            family.add(psutil.Process(pids[-1]))
    if pids:
        _stop(pids[0], family)
    shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    _watch(sys.argv[1])
