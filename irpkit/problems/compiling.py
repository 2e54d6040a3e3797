"""Compiling methods before they are needed, in other processes, since numba uses one core in each."""

import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from irpkit.core.files import scratch_for
from irpkit.core.kernel_cache import kernel_folder, path_for
from irpkit.core.machine import processor
from irpkit.core.progress import clock, clock_bar, estimate
from irpkit.problems.registry import problem_named
from irpkit.problems.solving import compile_method

ALL_METHODS = 1.8  # times as long as `search` alone
CHILD = "import sys; sys.path.insert(0, sys.argv[1]); from irpkit.problems.compiling import serve; serve()"


@contextmanager
def in_background(
    problems: Iterable[str], processes: int, low_priority: bool = False
) -> Iterator[dict[str, Future[str]]]:
    """Compile all methods of these problems, in their order, until the block ends.

    Yields a future for each problem. Its result is empty, or else says what went wrong.
    """
    children, lock, ended = list[subprocess.Popen[str]](), threading.Lock(), threading.Event()

    def compile_in_child(problem: str) -> str:
        if (mark := _mark(problem)) and mark.exists():
            return ""
        command = [
            sys.executable,
            "-c",
            CHILD,
            str(Path(__file__).parents[2]),
            problem,
            "nice" * low_priority,
        ]
        with lock:
            if ended.is_set():
                return "stopped"
            pipes: Any = {"stdin": subprocess.PIPE, "stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
            children.append(child := subprocess.Popen(command, text=True, errors="replace", **pipes))
        with child:
            assert child.stderr
            said = child.stderr.read().strip()
            return (said or "the process died") if child.wait() else ""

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
        mark.unlink(missing_ok=True)
    order, began, failures = sorted(usual, key=usual.__getitem__, reverse=True), time.monotonic(), []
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

    def follow_parent() -> None:
        os.read(0, 1)  # the parent never writes, so this returns when it is gone
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C means
    threading.Thread(target=follow_parent, daemon=True).start()
    sys.tracebacklimit = 0  # numba's message names the kernel's line
    problem = problem_named(sys.argv[2])
    if sys.argv[3] and hasattr(os, "nice"):
        os.nice(10)
    for name in [*problem.methods, *(f"bound:{bound}" for bound in problem.bounds)]:
        compile_method(problem.name, name, problem.method(name), show=lambda *_: None)
    if mark := _mark(problem.name):
        mark.touch()


def _mark(problem: str) -> Path | None:
    """A file that says that all of a problem was compiled, which saves starting a process to find out."""
    return path_for(f"irpkit.problems.{problem}.problem", "compiled", processor())
