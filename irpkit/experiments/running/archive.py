"""The runs behind the report, kept as one compressed file a notebook.

Unlike the run store, an archive does not know a run by the fingerprint of its code, or any clean-up
would cost hours. It holds probes instead: short seeded runs of each method, which must still give the
same numbers.
"""

import json
import lzma
import math
import subprocess
from collections import defaultdict
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from irpkit.core.errors import InputError
from irpkit.core.files import replacing
from irpkit.core.run import Budget
from irpkit.core.user_functions import functions_in
from irpkit.experiments.running.pyvrp_adapter import register_pyvrp
from irpkit.experiments.running.store import Row
from irpkit.experiments.running.task import Task
from irpkit.problems.registry import problem_named
from irpkit.problems.solving import execute, generate

FORMAT = 1
VARIANTS = 3  # settings of a method that are probed


class Archive:
    """Gives a sweep its archived runs, and notes all runs that it used."""

    def __init__(self, path: Path, only: bool = False) -> None:
        """The file need not exist. With `only`, a run that it lacks is an error."""
        self.path, self.only = path, only
        content: Any = {"format": FORMAT, "runs": [], "probes": []}
        if path.exists():
            try:
                content = json.loads(lzma.decompress(path.read_bytes()))
            except (lzma.LZMAError, ValueError) as error:
                raise InputError(f"{path}: the archive is damaged ({error})") from None
        if content["format"] != FORMAT:
            raise InputError(f"{path}: format {content['format']} is newer; upgrade irpkit to read it")
        self.runs: list[Row] = content["runs"]
        self.probes: list[dict[str, Any]] = content["probes"]
        self.used: dict[str, Row] = {}

    def rows(self, tasks: Mapping[str, Task], wanted: Iterable[str]) -> dict[str, Row]:
        """The tasks' runs that have the wanted columns. A parameter added since must be at its default."""
        index, found = defaultdict(list), {}
        for row in self.runs:
            if all(column in row for column in wanted) and "start_objective" not in row["details"]:
                index[row["digest"], row["method"], *sorted(row["budget"].items())].append(row)
        for key, task in tasks.items():
            defaults, chosen = task.method.parameters().to_dict(), task.row()["parameters"]
            for row in index[task.instance.digest, task.name, *sorted(task.budget.to_dict().items())]:
                if (
                    defaults | row["parameters"] == chosen
                    and task.start is None
                    and not functions_in(task.parameters)
                ):
                    found[key] = row | {"parameters": chosen}
            if self.only and key not in found:
                raise InputError(
                    f"{self.path.name} has no run of {task.name} on {task.instance.name}. Benchmark "
                    "files must be at hand; `make report` computes the runs that were added."
                )
        return found

    def note(self, rows: Mapping[str, Row]) -> None:
        for key, row in rows.items():
            self.used[key] = self.used.get(key, {}) | row

    def write(self, path: Path, runs: Iterable[Row], probes: Any = (), effort: int = 6) -> None:
        content = {"format": FORMAT, "runs": list(runs), "probes": list(probes)}
        with replacing(path) as scratch:
            scratch.write_bytes(lzma.compress(json.dumps(content).encode(), preset=effort))

    def outdated(self) -> set[tuple[str, str]]:
        """The problems and methods whose probes no longer give the archived numbers."""
        stale = set()
        for probe in self.probes:
            found = _probe(probe["problem"], probe["method"], probe["parameters"])
            if found and not all(map(math.isclose, found, probe["outcome"])):
                stale.add((probe["problem"], probe["method"]))
        return stale

    def drop_outdated(self) -> None:
        if stale := self.outdated():
            runs, probes = (
                [each for each in part if (each["problem"], each["method"]) not in stale]
                for part in (self.runs, self.probes)
            )
            self.write(self.path, runs, probes)

    def renew(self, runs: list[Row], commit: str) -> None:
        """Replace the file by these runs, of which the new ones come from this commit."""
        settings = defaultdict[tuple[str, str], list[Any]](list)
        for row in runs:
            if row["parameters"] not in (known := settings[row["problem"], row["method"]]):
                known.append(row["parameters"])
        probes = [
            {"problem": problem, "method": method, "parameters": parameters, "outcome": outcome}
            for (problem, method), known in settings.items()
            for parameters in known[:: math.ceil(len(known) / VARIANTS)]
            if (outcome := _probe(problem, method, parameters))
        ]
        self.write(self.path, ({"commit": commit} | row for row in runs), probes)


def _probe(problem: str, name: str, parameters: dict[str, Any]) -> list[float] | None:
    """The numbers of two short runs that no clock ends. None for PyVRP, where it is not installed."""
    if name == "pyvrp" and not register_pyvrp():
        return None
    method, outcome = problem_named(problem).method(name), list[float]()
    recipe: Any = {"petrol": {"customers": 8, "products": 1}, "irpsd": {"customers": 10}}.get(problem, {})
    recipe = {"customers": 100 if problem == "tmzt" else 25} | recipe
    if name == "search" or (problem, name) == ("mdvrp", "paper"):
        recipe["customers"] = 100  # so many that no run ends at the optimum, whatever its code
    recipe |= {} if method.counts_iterations else {"customers": 6}
    if (problem, name) == ("irpsd", "bound:milp"):
        recipe["periods"] = 3  # HiGHS would take over a minute for the usual number
    recipe |= {"history": 20, "noise": 0.2, "shortage_cost": 20} if method.plans else {}
    slow = name in ("paper", "bound:paper") and problem not in ("mdvrp", "tmzt")
    slow |= parameters.get("planner") == "paper"
    for seed in (1, 2):
        budget = Budget(seed=seed, iterations=10 if slow else 5000)
        budget = budget if method.counts_iterations else Budget(seed=seed, seconds=600)
        settings = method.parameters.from_dict(parameters, "parameter")
        result = execute(generate(problem, seed=seed, **recipe), name, method, settings, budget)
        outcome += [result.objective or 0.0, float(f"{result.bound or 0:.6g}"), result.iterations]
    return outcome


def current_commit() -> str:
    def git(*words: str) -> str:
        command = ["git", "-C", str(Path(__file__).parents[2]), *words]
        return subprocess.run(command, capture_output=True, encoding="utf-8").stdout.strip()

    if not (commit := git("rev-parse", "--short", "HEAD")) or git("status", "--porcelain", "."):
        raise InputError("archived runs name their commit, so irpkit/ must be committed, in a git clone")
    return commit
