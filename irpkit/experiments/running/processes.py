"""Running a program or a worker so that no process and no file is left, even if this Python is killed.

Run as a script, this file is the watchdog for that case. It imports nothing of irpkit, to start quickly.
"""

import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

import psutil

PATIENCE = 1.0  # seconds between asking processes to end and killing them
DETACH = "import subprocess, sys; subprocess.Popen(sys.argv[1:], stdin=0)"
# A process group of its own, which Ctrl-C does not reach.
APART: Any = {"start_new_session": True, "creationflags": getattr(subprocess, "CREATE_NO_WINDOW", 0)}


class Watchdog:
    """A process that ends those that it was told of, and removes a folder, when this Python has ended.

    It is no descendant of ours, since a sweep that is stopped kills all those of its workers.
    """

    def __init__(self, folder: str = "") -> None:
        """With a folder, the first process that it is told of must lead a process group."""
        command = [sys.executable, "-IS", "-c", DETACH, sys.executable, "-P", __file__, folder]
        starter = subprocess.Popen(
            command,
            bufsize=0,
            cwd=sys.prefix,  # Windows cannot delete a folder that a process is in
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            **APART,
        )
        starter.wait()
        assert starter.stdin
        self._line = starter.stdin

    def tell(self, news: object) -> None:
        """Give it a process's id, or the word "done", after which it does nothing."""
        with suppress(OSError):
            self._line.write(f"{news}\n".encode())

    def close(self) -> None:
        self._line.close()


@contextmanager
def scratch_folder() -> Iterator[tuple[Path, Callable[[object], None]]]:
    """Yield a temporary folder, and a function that tells its watchdog of a process."""
    folder = tempfile.mkdtemp(prefix="irpkit-")
    with closing(Watchdog(folder)) as watchdog:
        try:
            yield Path(folder), watchdog.tell
        finally:
            _remove(folder)
            watchdog.tell("done")


def _remove(folder: str) -> None:
    """On Windows a killed process holds its files a little longer."""
    deadline = time.monotonic() + PATIENCE
    shutil.rmtree(folder, ignore_errors=True)
    while os.path.exists(folder) and time.monotonic() < deadline:
        time.sleep(0.02)
        shutil.rmtree(folder, ignore_errors=True)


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


def kill_all(processes: Iterable[psutil.Process]) -> None:
    """Kill those that are still there."""
    for process in processes:
        with suppress(psutil.Error):
            process.kill()


def _stop(group: int | None, family: set[psutil.Process]) -> None:
    """Ask the processes to end, so that they can write a plan. Then kill them, and their process group."""
    family, deadline = family | _descendants(family), time.monotonic() + PATIENCE
    try:
        for process in family:
            with suppress(psutil.Error):
                process.terminate()
        while any(map(_running, family)) and time.monotonic() < deadline:
            time.sleep(0.01)
    finally:
        kill_all(family | _descendants(family))
        if group and sys.platform != "win32":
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
    group = pids[0] if folder and pids else None
    _stop(group, family)
    if folder:
        _remove(folder)


if __name__ == "__main__":
    _watch(sys.argv[1])
