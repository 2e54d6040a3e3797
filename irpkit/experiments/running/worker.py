"""A process on this machine that carries out one errand after another.

It costs its parent two file descriptors, a thread and no semaphore. An executor to itself would cost seven
descriptors and seven semaphores, and in a shared executor one worker's death would break every run.
"""

import os
import pickle
import sys
import threading
from concurrent.futures import Future
from contextlib import suppress
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from multiprocessing.util import Finalize
from queue import SimpleQueue

import cloudpickle
import psutil
from loky.backend import get_context

from irpkit.core.lifeline import follow
from irpkit.experiments.running.errands import carry_out_elsewhere
from irpkit.experiments.running.store import Row

ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL", "NUMBA")}
IDLE = 300  # seconds after which a worker without an errand ends
GRACE = 5  # seconds for a dismissed worker to end by itself
POLL = 0.5  # seconds between looks at whether a silent worker lives
DESCRIPTORS = 3  # for each worker: its two, and one of a predecessor that is still ending
SPARE_DESCRIPTORS = 20  # for the store, for imports, and for starting a process

Answer = Row | str | None  # as `carry_out_elsewhere` returns it, or else the text of its exception


class WorkerDied(Exception):
    """The process ended during an errand."""


class Worker:
    def __init__(self) -> None:
        """Start the process. Raises OSError or RuntimeError if the system has no room for it."""
        self._line, theirs = Pipe()
        self._orders: SimpleQueue[tuple[bytes, Future[Answer]] | None] = SimpleQueue()
        self._busy = False
        # Unlike those of multiprocessing, loky's processes do not run the user's script again.
        self._process = get_context("loky").Process(
            target=_serve, args=(theirs, os.getpid()), env=ONE_THREAD
        )
        with theirs:
            self._process.start()
        try:
            threading.Thread(target=self._attend, daemon=True).start()
        except RuntimeError:
            self._kill()
            raise
        # At its exit Python waits for all its children, after it has run such finalisers.
        self._finaliser = Finalize(None, self._end, exitpriority=1)

    @property
    def alive(self) -> bool:
        return self._process.is_alive()

    def submit(self, parcel: bytes) -> Future[Answer]:
        """Hand over a packed errand. The future may raise WorkerDied."""
        future: Future[Answer] = Future()
        self._busy = True
        self._orders.put((parcel, future))
        return future

    def dismiss(self) -> None:
        """Have the process end, without waiting for that. An errand under way is given up."""
        self._finaliser()

    def _end(self) -> None:
        if self._busy:
            self._kill()
        self._orders.put(None)

    def _attend(self) -> None:
        """The thread that talks to the process. Windows cannot wait for over 63 pipes in one thread."""
        while order := self._orders.get():
            parcel, future = order
            try:
                answer = self._exchange(parcel)
            except (EOFError, OSError):
                self._process.join(GRACE)
                future.set_exception(WorkerDied(f"its exit code was {self._process.exitcode}"))
                continue
            except Exception as error:  # the answer names something that cannot be imported here
                answer = _as_text(error)
            self._busy = False
            future.set_result(answer)
        with suppress(OSError), self._line:
            self._line.send(None)
        self._process.join(GRACE)
        self._kill()

    def _exchange(self, parcel: bytes) -> Answer:
        self._line.send(parcel)
        while not self._line.poll(POLL):
            if not self.alive:  # a process that it has forked may keep the line open
                raise EOFError
        return pickle.loads(self._line.recv_bytes())

    def _kill(self) -> None:
        """Kill the process and all that it has started."""
        if not self.alive:
            return
        family = []
        with suppress(psutil.Error):
            family.append(psutil.Process(self._process.pid))
            family += family[0].children(recursive=True)
        for process in family:
            with suppress(psutil.Error):
                process.kill()


def _serve(line: Connection, parent: int) -> None:
    """The life of the process."""
    follow(parent)
    with suppress(EOFError, OSError):  # the parent is gone
        while line.poll(IDLE) and (parcel := line.recv()) is not None:
            try:
                answer = cloudpickle.dumps(carry_out_elsewhere(parcel))
            except BaseException as error:
                answer = pickle.dumps(_as_text(error))
            line.send_bytes(answer)


def _as_text(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}"


def room_for_workers() -> int:
    """How many more workers the limit on open files allows."""
    if sys.platform == "win32":
        return sys.maxsize
    import resource

    limit, _ = resource.getrlimit(resource.RLIMIT_NOFILE)
    if limit == resource.RLIM_INFINITY:
        return sys.maxsize
    return (limit - psutil.Process().num_fds() - SPARE_DESCRIPTORS) // DESCRIPTORS
