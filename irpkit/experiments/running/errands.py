"""What a process is asked to do for a sweep, and how that travels to a worker."""

import functools
import io
import os
import pickle
import sys
from collections.abc import Generator
from contextlib import chdir, suppress
from dataclasses import dataclass
from typing import Any

import cloudpickle

from irpkit.core.fingerprint import fingerprint
from irpkit.core.libraries import is_users
from irpkit.core.outside import OutsideInstance
from irpkit.core.user_fingerprint import CACHED
from irpkit.experiments.running.code import Code, tables_of_names, users_entries, users_part
from irpkit.experiments.running.probes import outcome_of, steady_outcome
from irpkit.experiments.running.store import Row
from irpkit.experiments.running.task import Task, perform
from irpkit.problems.outside import install
from irpkit.problems.registry import definitions

OTHER_CODE = "the worker has other code than this Python; install the same there, and restart the kernel"
POLL = 0.1  # seconds between looks at whether the sweep is to stop
IMPORTED, COPIED, HERE = range(3)  # how a user's modules get to a run; each is tried if the last has failed


@dataclass(frozen=True)
class Errand:
    """Make a task's run, or a probe."""

    task: Task
    sweep: str  # a random text that names the sweep
    is_probe: bool = False
    expected: frozenset[str] = frozenset()  # for a probe that is repeated: its outcomes in the store


Done = Generator[tuple[Errand, Row], None, None]  # errands with their rows, as they end


@functools.lru_cache(16)
def _begun(sweep: str) -> set[Code]:
    """The user's code that this process has run for a sweep."""
    return set()


def carry_out(errand: Errand, watch: Any = None) -> Row:
    """The run's row. For a probe, a row whose `message` is the outcome."""
    task = errand.task
    if task.code.users and task.code not in _begun(errand.sweep):
        _begun(errand.sweep).add(task.code)
        _empty_caches(task)
    if not errand.is_probe:
        return perform(task, watch)
    if not errand.expected:
        return task.row(message=steady_outcome(task))
    outcome = outcome_of(task)
    if outcome not in errand.expected:  # the first call may have had to compile or load something
        outcome = outcome_of(task)
    return task.row(message=outcome)


def _empty_caches(task: Task) -> None:
    """No hash sees what functools.cache holds, such as a file as an earlier sweep has read it."""
    walk = users_part(task.instance, task.method, task.parameters)
    if walk is None:
        return
    for part in walk.parts:
        if isinstance(part, CACHED) and is_users(part.__module__):
            part.cache_clear()


def packed(errand: Errand, copy: bool) -> bytes:
    """The errand, and the user's problems, methods and operators that it may use. Empty if that fails.

    With `copy`, the user's modules go along as they are now; otherwise the worker imports them.
    """
    code = errand.task.code
    entries = users_entries() if code.users else {}
    mentioned = {place: each for place, each in entries.items() if place[1] in code.mentioned}
    homes = {module for module, _ in code.imported if copy and is_users(module)}
    homes -= set(cloudpickle.list_registry_pickle_by_value())
    try:
        for home in homes:
            cloudpickle.register_pickle_by_value(sys.modules[home])
        others = {place: _pickled(each) for place, each in entries.items() if code.calls_us}
        problems = [_pickled(each) for each in definitions().values() if code.calls_us or code.mentioned]
        return _pickled((errand, problems, mentioned, others, copy))
    finally:
        for home in homes:
            cloudpickle.unregister_pickle_by_value(sys.modules[home])


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, thing: Any) -> Any:
        """Pickle knows a cached function only by its name, which is no use if its home is not imported."""
        copied = ("__main__", *cloudpickle.list_registry_pickle_by_value()) if type(thing) is CACHED else ()
        if copied and (thing.__module__ in copied or "<locals>" in thing.__qualname__):
            return _cached, (thing.__wrapped__, thing.cache_parameters())
        return super().reducer_override(thing)


def _cached(function: Any, options: dict[str, Any]) -> Any:
    return functools.lru_cache(**options)(function)


def _pickled(thing: Any) -> bytes:
    try:
        _Pickler(buffer := io.BytesIO()).dump(thing)
    except Exception:
        return b""
    return buffer.getvalue()


def carry_out_elsewhere(parcel: bytes, watch: Any = None) -> Row | None:
    """Do a packed errand in a worker. None if this has other code than the sweep's own Python."""
    try:
        errand, problems, mentioned, others, copy = pickle.loads(parcel)
    except Exception:  # it could not be packed, or names what cannot be imported here
        return None
    task = errand.task
    if fingerprint(*task.code.modules) != task.code.ours:
        return None
    if task.code.users:
        _install(problems, task)
        _register(mentioned, others)
        if copy:
            walk = users_part(task.instance, task.method, task.parameters)
            same = walk is not None and walk.digest == task.code.digest
        else:  # only before the first run, which may change the modules' variables
            same = task.code in _begun(errand.sweep) or task.code.imports_alike()
        if not same:
            return None
    with chdir(os.getcwd()):  # a user's method may leave for another folder
        return carry_out(errand, watch)


def _install(problems: list[bytes], task: Task) -> None:
    for pickled in problems:
        with suppress(Exception):  # the run may well not need it
            install(pickle.loads(pickled))
    if isinstance(task.instance, OutsideInstance):
        install(task.instance.definition)


def _register(mentioned: dict[tuple[str, str], Any], others: dict[tuple[str, str], bytes]) -> None:
    tables = tables_of_names()
    for (table, name), pickled in others.items():
        with suppress(Exception):  # the run may well not need it
            tables[table][name] = pickle.loads(pickled)
    for (table, name), each in mentioned.items():
        tables.get(table, {})[name] = each
