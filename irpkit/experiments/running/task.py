"""One run of a sweep: its key, and how a worker turns it into a row."""

import hashlib
import json
import pickle
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import Any

from irpkit.core.errors import InfeasibleError, InputError
from irpkit.core.machine import processor, versions
from irpkit.core.model import Instance, Solution
from irpkit.core.problem import Method
from irpkit.core.records import Record
from irpkit.core.run import Budget
from irpkit.core.user_fingerprint import hash_of
from irpkit.core.user_functions import functions_in
from irpkit.experiments.running.code import Code, users_part
from irpkit.experiments.running.store import COLUMNS, Row
from irpkit.heuristics.plugins import Removals
from irpkit.problems.custom import Registered
from irpkit.problems.solving import execute

OTHER_CODE = "the worker has other code than this Python; install the same there, and restart the kernel"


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
    copy: bytes | None = None  # method and parameters, pickled with the user's modules; see `Code.copy_of`
    files: tuple[tuple[str, str], ...] = ()  # a user's method's files, and their hashes as the sweep began

    @property
    def fingerprint(self) -> str:
        contents = f"+{hash_of([digest for _, digest in self.files])}" if self.files else ""
        return self.code.whole + contents

    @property
    def key(self) -> str:
        start = [] if self.start is None else [self.start.to_dict()]
        settings = vars(self.parameters), vars(self.budget)
        parts = [self.instance.digest, self.name, *settings, self.fingerprint, *start]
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
            "parameters": json.loads(_json(vars(self.parameters))),
            "budget": self.budget.to_dict(),
            "details": {},
            "trace": [],
            "versions": versions(),
            "processor": processor(),
            "finished": datetime.now(UTC).isoformat(timespec="seconds"),
            **outcome,
        }

    def with_copy(self) -> "Task":
        copy = self.code.copy_of((self.method, self.parameters)) if self.code.users else b""
        return replace(self, copy=copy)

    def files_now(self) -> dict[str, str]:
        function = self.method.function
        return function.digests(self.parameters) if isinstance(function, Registered) else {}

    def check_files(self) -> None:
        """A run must not be stored under the fingerprint of other files than it has used."""
        now = self.files_now()
        for name in (name for name, digest in self.files if now.get(name) != digest):
            raise InputError(f"{name} has changed since the sweep began, or this worker lacks that version")

    def failed(self, cause: str) -> Row:
        return self.row(status="error", error=cause.encode(errors="replace").decode())


def _json(value: Any) -> str:
    def plain(item: Any) -> Any:
        if hasattr(item, "tolist"):
            return item.tolist()
        raise InputError(f"a swept parameter must be a number, text or a list, not {item!r:.60}")

    return json.dumps(value, sort_keys=True, default=plain)


def perform_elsewhere(task: Task) -> Row:
    """Make the run in a worker, unless that has loaded other code than the sweep's own Python."""
    if task.copy:
        method, parameters = pickle.loads(task.copy)
        task = replace(task, method=method, parameters=parameters)
    same = task.code.runs_here(task.copy and users_part(task.method, task.parameters))
    return perform(task) if same else task.failed(OTHER_CODE)


def perform(task: Task, watch: Any = None) -> Row:
    run = task.instance, task.name, task.method, task.parameters, task.budget
    try:
        task.check_files()
        before = [(each, hash_of(each)) for each in functions_in(task.parameters) if not each.compiled]
        result = execute(*run, watch, start=task.start)
        for each in (each for each, state in before if hash_of(each) != state):
            cause = "changes a variable outside itself, so runs would depend on each other"
            raise InputError(f"{each.name} {cause}; keep its state in `memory`, and draw from np.random")
        task.check_files()
    except InfeasibleError as error:
        return task.row(status="infeasible", message=str(error), seconds=0.0, iterations=0)
    except (Exception, SystemExit) as error:
        return task.failed(f"{type(error).__name__}: {error}")
    if result.status == "interrupted":
        raise KeyboardInterrupt  # a run cut short must never be stored as a whole one
    names = ("objective", "bound", "seconds", "iterations", "status", "message", "details", "trace")
    if isinstance(getattr(task.parameters, "removals", None), Removals) and result.usage.tables:
        for column, values in result.usage.columns().items():
            result.details.update(zip((f"{n}.{column}" for n in result.usage.names), values, strict=True))
    routes = result.solution.to_dict()["routes"] if result.solution else None
    return task.row(routes=routes, **{name: getattr(result, name) for name in names})
