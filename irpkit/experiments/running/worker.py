"""A process on this machine that carries out one errand after another.

It costs its parent two file descriptors, a thread and no semaphore. An executor to itself would cost seven
descriptors and seven semaphores, and in a shared executor one worker's death would break every run.
"""

import faulthandler
import os
import pickle
import signal
import sys
import threading
from concurrent.futures import Future
from contextlib import suppress
from functools import cache
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from multiprocessing.util import Finalize, is_exiting
from queue import SimpleQueue

import cloudpickle
import psutil
from loky.backend import get_context

from irpkit.experiments.running.errands import carry_out_elsewhere
from irpkit.experiments.running.processes import Watchdog, kill_all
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


class WorkerLeft(WorkerDied):
    """The process ended between two errands, so the next one is not to blame."""


@cache
def _watchdog() -> Watchdog:
    """A worker cannot watch for its parent's death itself, since a user's compiled code holds the GIL."""
    return Watchdog()


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_watchdog.cache_clear)


class Worker:
    def __init__(self) -> None:
        """Start the process. Raises OSError or RuntimeError if the system has no room for it."""
        watchdog = _watchdog()
        self._line, theirs = Pipe()
        self._orders: SimpleQueue[tuple[bytes, Future[Answer]] | None] = SimpleQueue()
        self._busy = False
        self._resting = False  # whether it has answered an errand, and not yet begun another
        # Unlike those of multiprocessing, loky's processes do not run the user's script again.
        self._process = get_context("loky").Process(target=_serve, args=(theirs,), env=ONE_THREAD)
        with theirs:
            self._process.start()
        watchdog.tell(self._process.pid)
        try:
            threading.Thread(target=self._attend, daemon=True).start()
        except RuntimeError:
            self._kill()
            raise
        # At its exit Python waits for all its children, after it has run such finalisers.
        self._finaliser = Finalize(None, self._end, exitpriority=1)
        if is_exiting():  # it may have run them already
            self._kill()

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
                death = WorkerLeft if self._resting else WorkerDied
                future.set_exception(death(_cause_of_death(self._process.exitcode)))
                continue
            except Exception as error:  # the answer names something that cannot be imported here
                answer = _as_text(error)
            self._busy = False
            self._resting = True
            future.set_result(answer)
        with suppress(OSError), self._line:
            self._line.send(None)
        self._process.join(GRACE)
        self._kill()

    def _exchange(self, parcel: bytes) -> Answer:
        self._line.send((parcel, _present_folder()))
        self._receive()  # it has begun
        self._resting = False
        return pickle.loads(self._receive())

    def _receive(self) -> bytes:
        while not self._line.poll(POLL):
            if not self.alive:  # a process that it has forked may keep the line open
                raise EOFError
        return self._line.recv_bytes()

    def _kill(self) -> None:
        """Kill the process and all that it has started."""
        if not self.alive:
            return
        with suppress(psutil.Error):
            process = psutil.Process(self._process.pid)
            kill_all([process, *process.children(recursive=True)])


def _present_folder() -> str:
    try:
        return os.getcwd()
    except OSError:  # it has been deleted
        return sys.prefix


def _cause_of_death(code: int | None) -> str:
    if sys.platform == "win32" or code is None or code >= 0:
        return f"its exit code was {code}"
    cause = f"it got signal {-code} ({signal.strsignal(-code)})"
    if -code == signal.SIGKILL:
        cause += ", as happens when memory runs out"
    return cause


def _serve(line: Connection) -> None:
    """The life of the process."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C means
    with suppress(RuntimeError, OSError):  # there may be no standard error
        faulthandler.enable()  # a crash prints its line
    with suppress(EOFError, OSError):  # the parent is gone
        while line.poll(IDLE) and (order := line.recv()):
            line.send_bytes(b"begun")
            line.send_bytes(_answer(*order))
    kill_all(psutil.Process().children(recursive=True))  # Python would wait for a pool of the user's


def _answer(parcel: bytes, folder: str) -> bytes:
    try:
        os.chdir(folder)
        return cloudpickle.dumps(carry_out_elsewhere(parcel))
    except BaseException as error:
        return pickle.dumps(_as_text(error))
    finally:
        os.chdir(sys.prefix)  # the user may delete that folder, which Windows refuses while we are in it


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
