"""Progress bars and Ctrl-C."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from irpkit.core.console import notices, watched
from irpkit.core.run import Run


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
