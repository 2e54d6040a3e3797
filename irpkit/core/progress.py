"""Progress bars, the clock that runs while a method compiles, and Ctrl-C."""

import math
import signal
import threading
import time
import timeit
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from numba.core import event

from irpkit.core.console import notices, watched
from irpkit.core.kernel_cache import WAITING
from irpkit.core.run import Run

Show = Callable[[str, float], None]  # is given a text, and the share that is done
USUAL_LOOP = 0.003  # seconds for the loop below, on the machine where compiling was timed


def progress_bar(show: bool | None, **options: Any) -> Any:
    """A tqdm bar. By default it shows in a terminal or a live notebook, and not in a batch run."""
    from tqdm import tqdm

    hidden = not (watched() if show is None else show)
    return tqdm(disable=hidden, mininterval=0.5, file=notices(), **options)


@contextmanager
def watching(label: str, show: bool | None) -> Iterator[Callable[[Run], None]]:
    """Yield a function that shows how far a run has come and its best cost."""
    layout = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}{postfix}"
    options = {"total": 1.0, "desc": label, "bar_format": layout, "miniters": 0}
    with progress_bar(show, leave=False, delay=0 if show else 0.5, **options) as bar:

        def watch(run: Run) -> None:
            if run.trace:
                bar.set_postfix_str(f"best {run.trace[-1].objective:.8g}", refresh=False)
            bar.update(run.progress - bar.n)

        yield watch


@contextmanager
def announcing(what: str, usual: float, show: Show | None = None) -> Iterator[None]:
    """If the block compiles, or waits for another process that does, show a clock until it ends.

    `usual` is the seconds that this takes on our own machine. Without `show`, the clock is a progress bar,
    or in a batch run one line.
    """
    done, clocks = threading.Event(), list[threading.Thread]()

    def tick(estimate: int) -> None:
        began, lead = time.monotonic(), f"Compiling {what}, once:"
        if not show and not watched_now:
            return print(lead, f"about {estimate} s.", file=notices(), flush=True)
        with progress_bar(not show, total=1.0, leave=False, bar_format="{desc} |{bar}|") as bar:
            while not done.is_set():
                gone = time.monotonic() - began
                text = f"{lead} {gone:.0f} s" + (
                    f" of about {estimate} s" if gone < estimate else " so far"
                )
                bar.n = share = min(0.95, gone / estimate)
                (show or (lambda text, _: bar.set_description_str(text)))(text, share)
                done.wait(0.5)

    class Starter(event.Listener):
        def on_start(self, _: Any) -> None:
            if not clocks and threading.current_thread() is caller:
                loop = min(timeit.repeat("for i in range(100_000): i * i", number=1, repeat=3))
                clocks.append(threading.Thread(target=tick, args=(math.ceil(usual * loop / USUAL_LOOP),)))
                clocks[0].start()

        def on_end(self, _: Any) -> None:
            pass

    caller, watched_now = threading.current_thread(), watched()
    try:
        with event.install_listener("numba:compile", Starter()), event.install_listener(WAITING, Starter()):
            yield
    finally:
        done.set()
        for clock in clocks:
            clock.join()


@contextmanager
def stopping_on_interrupt(stop: threading.Event) -> Iterator[None]:
    """Let the first Ctrl-C set `stop`, so that no kernel is cut short. A second one raises."""
    on_main_thread = threading.current_thread() is threading.main_thread()
    if not on_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return

    def interrupted(*_: object) -> None:
        if stop.is_set():
            raise KeyboardInterrupt
        stop.set()

    signal.signal(signal.SIGINT, interrupted)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
