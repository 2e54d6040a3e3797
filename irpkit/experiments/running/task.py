"""One run of a sweep: its key, and how it becomes a row."""

import hashlib
import json
from copy import deepcopy
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cached_property
from typing import Any

from irpkit.core.errors import InfeasibleError, InputError
from irpkit.core.interrupts import interruptible
from irpkit.core.machine import processor, versions
from irpkit.core.model import Instance, Solution
from irpkit.core.problem import Method
from irpkit.core.records import Record
from irpkit.core.run import Budget
from irpkit.core.user_fingerprint import Walk, hash_of
from irpkit.core.user_functions import named_in
from irpkit.experiments.running.code import Code, functions_of, users_entries
from irpkit.experiments.running.store import COLUMNS, Row
from irpkit.heuristics.plugins import Removals
from irpkit.problems.custom import Registered
from irpkit.problems.solving import execute


@dataclass(frozen=True)
class Task:
    """All that a worker needs, so that it reads no file but those of a user's method."""

    instance: Instance
    name: str
    method: Method
    parameters: Record
    budget: Budget
    code: Code
    start: Solution | None = None
    files: tuple[tuple[str, str], ...] = ()  # a user's method's files, and their hashes as the sweep began
    store: str = ""  # the path of the sweep's store, which does not count among those files
    side_data: str = ""  # the hash of what a user's method is given beside the instance

    @property
    def fingerprint(self) -> str:
        contents = f"+{hash_of([digest for _, digest in self.files])}" if self.files else ""
        return self.code.whole + contents + (f"+{self.side_data}" if self.side_data else "")

    @cached_property
    def key(self) -> str:
        parts = [
            self.instance.digest,
            self.name,
            vars(self.parameters),
            vars(self.budget),
            self.fingerprint,
        ]
        if self.start is not None:
            parts.append(self.start.to_dict())
        if isinstance(self.method.function, Registered):  # JSON would hide types, such as a key's
            parts.append([hash_of(value) for value in vars(self.parameters).values()])
        return hashlib.sha256(_json(parts).encode()).hexdigest()

    def row(self, **outcome: Any) -> Row:
        return dict.fromkeys(COLUMNS) | {
            "key": self.key,
            "problem": self.instance.problem,
            "instance": self.instance.name,
            "digest": self.instance.digest,
            "method": self.name,
            "fingerprint": self.fingerprint,
            "seed": self.budget.seed,
            "parameters": json.loads(_json(dict(sorted(vars(self.parameters).items())))),
            "budget": self.budget.to_dict(),
            "details": {},
            "trace": [],
            "versions": versions(),
            "processor": processor(),
            "finished": datetime.now(UTC).isoformat(timespec="seconds"),
            **outcome,
        }

    def own_parameters(self) -> Record:
        """A user's function may change a list or dict that it is given, but not for the next run."""
        is_registered = isinstance(self.method.function, Registered)
        return deepcopy(self.parameters) if is_registered else self.parameters

    def files_now(self) -> dict[str, str]:
        """The hashes of the files behind the method, and behind those that it calls by name."""
        methods = [(self.method, self.parameters)]
        if self.code.mentioned:
            called = (each for (_, name), each in users_entries().items() if name in self.code.mentioned)
            methods += [(each, each.parameters()) for each in called if isinstance(each, Method)]
        digests: dict[str, str] = {}
        for method, parameters in methods:
            if isinstance(method.function, Registered):
                digests |= method.function.digests(parameters, self.store)
        return digests

    def check_files(self) -> None:
        """A run must not be stored under the fingerprint of other files than it has used."""
        now = self.files_now()
        for name, digest in self.files:
            if now.get(name) != digest:
                raise InputError(
                    f"{name} has changed since the sweep began, or this worker lacks that version"
                )

    def failed(self, cause: str) -> Row:
        return self.row(status="error", error=cause.encode(errors="replace").decode())


def _json(value: Any) -> str:
    def plain(item: Any) -> Any:
        if hasattr(item, "tolist"):
            return item.tolist()
        raise InputError(f"a swept parameter must be a number, text or a list, not {item!r:.60}")

    return json.dumps(value, default=plain)


def perform(task: Task, watch: Any = None) -> Row:
    """Make the run. Raises KeyboardInterrupt if it was cut short, whatever has become of it since."""
    with interruptible(shielded=False) as stop:
        try:
            row = _finished(task, watch)
        except InfeasibleError as error:
            row = task.row(status="infeasible", message=str(error), seconds=0.0, iterations=0)
        except (Exception, SystemExit) as error:
            row = task.failed(f"{type(error).__name__}: {error}")
    if stop.is_set():
        raise KeyboardInterrupt
    return row


def _finished(task: Task, watch: Any) -> Row:
    task.check_files()
    before = {
        each: Walk(each.function).digest
        for each in functions_of(task.instance, task.parameters)
        if not each.compiled
    }
    run = task.instance, task.name, task.method, task.own_parameters(), task.budget
    result = execute(*run, watch, start=task.start)
    for each, digest in before.items():
        if Walk(each.function).digest != digest:
            cause = "changes a variable outside itself, so runs would depend on each other"
            raise InputError(f"{each.name} {cause}; keep its state in `memory`, and draw from np.random")
    task.check_files()
    names = ("objective", "bound", "seconds", "iterations", "status", "message", "details", "trace")
    if any(isinstance(value, Removals) for value in named_in(task.parameters)) and result.usage.tables:
        for column, values in result.usage.columns().items():
            result.details.update(zip((f"{n}.{column}" for n in result.usage.names), values, strict=True))
    routes = result.solution.to_dict()["routes"] if result.solution else None
    return task.row(routes=routes, **{name: getattr(result, name) for name in names})
