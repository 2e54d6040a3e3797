"""Compiling methods before they are needed, in other processes, since numba uses one core in each."""

import os
import subprocess
import sys
import threading
import time
import warnings
from collections.abc import Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from pathlib import Path

from irpkit.core.files import scratch_for
from irpkit.core.kernel_cache import kernel_folder, path_for
from irpkit.core.lifeline import follow
from irpkit.core.machine import processor
from irpkit.core.progress import clock, clock_bar, estimate
from irpkit.problems.registry import problem_named
from irpkit.problems.solving import compile_method

ALL_METHODS = 1.8  # times as long as `search` alone
REMARK = "warning: "  # begins a line of a child's that its parent passes on
CHILD = "import sys; sys.path.insert(0, sys.argv[1]); from irpkit.problems.compiling import serve; serve()"


@contextmanager
def in_background(
    problems: Iterable[str], processes: int, low_priority: bool = False
) -> Iterator[dict[str, Future[str]]]:
    """Compile all methods of these problems, in their order, until the block ends.

    Yields a future for each problem. Its result is empty, or else says what went wrong.
    """
    children: list[subprocess.Popen[str]] = []
    lock = threading.Lock()
    ended = threading.Event()

    def compile_in_child(problem: str) -> str:
        if (mark := _mark(problem)) and mark.exists():
            return ""
        command = [sys.executable, "-c", CHILD, str(Path(__file__).parents[2]), str(os.getpid()), problem]
        if low_priority:
            command.append("nice")
        with lock:
            if ended.is_set():
                return "stopped"
            child = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.PIPE,
                text=True,
                errors="replace",
            )
            children.append(child)
        _, said = child.communicate()
        if child.returncode:
            return said.strip() or "the process died"
        for line in said.splitlines():
            if line.startswith(REMARK):
                warnings.warn(line.removeprefix(REMARK), stacklevel=1)
        return ""

    with ThreadPoolExecutor(max(1, processes)) as pool:
        try:
            yield {problem: pool.submit(compile_in_child, problem) for problem in dict.fromkeys(problems)}
        finally:
            with lock:
                ended.set()
                for child in children:
                    child.kill()


def compile_now(problems: Iterable[str], processes: int | None) -> list[str]:
    """Compile these problems, the slowest first, with a progress bar. Returns a line for each failure."""
    import loky
    from tqdm import tqdm

    usual = {name: problem_named(name).compiling for name in problems}
    folder = kernel_folder()
    with scratch_for(folder / "probe") as scratch:  # or all the work would be lost
        scratch.touch()
    for mark in filter(None, map(_mark, usual)):  # its kernels may have been deleted since
        with suppress(OSError):
            mark.unlink()
    order = sorted(usual, key=usual.__getitem__, reverse=True)
    began = time.monotonic()
    failures = []
    processes = min(processes or loky.cpu_count(), len(order))
    expected = estimate(ALL_METHODS * max(sum(usual.values()) / processes, *usual.values()))
    with in_background(order, processes) as futures, clock_bar() as show:
        while futures:
            wait(futures.values(), 0.5, FIRST_COMPLETED)
            for name in [name for name, future in futures.items() if future.done()]:
                if failure := futures.pop(name).result():
                    failures.append(f"{name} did not compile: {failure}")
                else:
                    tqdm.write(f"{name} is ready after {time.monotonic() - began:.0f} s")
            show(*clock("Compiling:", time.monotonic() - began, expected))
    if not failures:
        print(f"The compiled methods are in {folder}.")
    return failures


def serve() -> None:
    """In a child process: compile a problem's methods, `search` first, and do not outlive the parent."""
    _, _, parent, problem_name, *options = sys.argv
    follow(int(parent))
    sys.tracebacklimit = 0  # numba's message names the kernel's line
    warnings.showwarning = lambda message, *_, **__: print(f"{REMARK}{message}", file=sys.stderr)
    problem = problem_named(problem_name)
    if "nice" in options and hasattr(os, "nice"):
        os.nice(10)
    for name in [*problem.methods, *(f"bound:{bound}" for bound in problem.bounds)]:
        compile_method(problem.name, name, problem.method(name), show=lambda *_: None)
    if mark := _mark(problem.name):
        with suppress(OSError):  # in a shared cache it may be somebody else's
            mark.touch()


def _mark(problem: str) -> Path | None:
    """A file that says that all of a problem was compiled, which saves starting a process to find out."""
    return path_for(f"irpkit.problems.{problem}.problem", "compiled", processor())
