"""`irpkit verify`: checking a bundle with nothing but its own files."""

import importlib.util
import math
import sys
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType
from typing import Any

from irpkit.core.errors import InputError, SolverError
from irpkit.core.files import located, read_bytes, read_text
from irpkit.core.machine import versions
from irpkit.core.model import Instance
from irpkit.core.problem import PROBLEMS
from irpkit.core.progress import progress_bar
from irpkit.core.run import Budget
from irpkit.experiments.analysis.settings import comparable
from irpkit.experiments.analysis.statistics import require
from irpkit.experiments.bundles.manifest import DEFINITIONS, Entry, hash_of_file, inside, read_manifest
from irpkit.experiments.running.pyvrp_adapter import register_pyvrp
from irpkit.experiments.running.table import read_texts
from irpkit.formats.loading import load, load_solution
from irpkit.problems.custom import Registered
from irpkit.problems.plans import check
from irpkit.problems.registry import as_instance, problem_of
from irpkit.problems.solving import execute, parameters_for, start_for

ASK = "--run-code would run the bundle's code for that"
MOST_LISTED = 50

Cells = dict[str, str]  # a row of runs.csv


class Differs(Exception):
    """What the bundle states is not what was found."""


class Unchecked(Exception):
    """The text says what could not be checked, and why."""


@dataclass
class Findings:
    runs: int = 0
    checked: int = 0  # plans that were checked in full, and agree
    repeated: int = 0  # runs that were made again, and agree
    faults: list[str] = field(default_factory=list)
    unchecked: Counter[str] = field(default_factory=Counter)  # numbers of runs, by the cause
    remark: str = ""

    def __str__(self) -> str:
        lines = [f"DIFFERS: {fault}" for fault in self.faults[:MOST_LISTED]]
        lines += [
            f"Not checked, for {count} of the runs: {cause}." for cause, count in self.unchecked.items()
        ]
        lines += [self.remark.strip()] if self.remark else []
        summary = f"Runs: {self.runs}. Plans that are feasible and cost what is stated: {self.checked}."
        summary += f" Runs that repeat: {self.repeated}." * bool(self.repeated)
        lines.append(f"{summary} Differences: {len(self.faults) or 'none'}.")
        return "\n".join("".join(c if c.isprintable() else " " for c in line) for line in lines)


class Verifier:
    def __init__(self, folder: Path, run_code: bool) -> None:
        self.folder = folder
        self.run_code = run_code
        self.manifest = read_manifest(folder)
        self._module: ModuleType | None = None
        self._loaded: tuple[Any, Instance] | None = None  # the last instance, and what it was loaded for

    def findings(self, repeat: bool) -> Findings:
        found = Findings(len(self.manifest.runs))
        rows = self._rows(found)
        steps = [self._check, self._repeat] if repeat else [self._check]
        with progress_bar(None if repeat else False, total=len(rows), unit="run") as bar:
            for entry, cells in rows:
                for step in steps:
                    try:
                        step(entry, cells, found)
                    except Unchecked as cause:
                        found.unchecked[str(cause)] += 1
                    except (Differs, InputError, SolverError) as error:
                        labels = (cells.get(name, "") for name in ("instance", "method", "seed"))
                        found.faults.append(
                            "run {} ({}, {}, seed {}): {}".format(entry.run, *labels, error)
                        )
                        break
                bar.update()
        if found.faults and self.manifest.versions != versions():
            found.remark = f"The bundle was written with {self.manifest.versions}. This is {versions()}."
        if any("made again" in fault for fault in found.faults):
            found.remark += " An honest run can differ on another kind of processor than in versions.txt."
        return found

    def _rows(self, found: Findings) -> list[tuple[Entry, Cells]]:
        """Each run with its row. A run that was added to the table or taken out of it is a fault."""
        table = read_texts(inside(self.folder, "runs.csv"))
        with located(self.folder / "runs.csv"):
            require(table, "run", "objective")
        entries = {str(entry.run): entry for entry in self.manifest.runs}
        rows = []
        for cells in table.to_dict("records"):
            if entry := entries.pop(cells["run"], None):
                rows.append((entry, cells))
            else:
                found.faults.append(
                    f"runs.csv has a run {cells['run']!r} twice, or one that was not exported"
                )
        found.faults += [f"run {number} is missing from runs.csv" for number in entries]
        return sorted(rows, key=lambda row: row[0].run)

    def _check(self, entry: Entry, cells: Cells, found: Findings) -> None:
        try:
            self._check_plan(entry, cells)
        except Unchecked:
            _compare_cells(entry, cells)
            raise
        _compare_cells(entry, cells)
        found.checked += 1

    def _check_plan(self, entry: Entry, cells: Cells) -> None:
        if not entry.plan_file:
            if cells["objective"]:
                raise Differs(f"runs.csv states the cost {cells['objective']}, but the run has no plan")
            raise Unchecked("they have no plan")
        cause = self._without_code(entry.check_setup, entry.check_lacks)
        path = inside(self.folder, entry.plan_file)
        if entry.problem not in PROBLEMS and cause:
            self._instance_path(entry)
            read_text(path)
            raise Unchecked(f"their plans and costs, which need the checker of {entry.problem}; {cause}")
        instance = self._instance(entry, with_code=not cause)
        plan = load_solution(path)
        with located(entry.plan_file):
            verdict = check(instance, plan.replace(objective=None) if entry.problem in PROBLEMS else plan)
        if not verdict.feasible:
            raise Differs(f"{entry.plan_file} is infeasible: {verdict.violations[0]}")
        shares = sum(entry.figures.get(f"{rule}_cost", math.nan) for rule in entry.rules) if cause else 0.0
        _compare("the plan's cost", cells["objective"], verdict.objective + shares)
        if getattr(plan, "objective", None) is not None:
            _compare(f"the cost in {entry.plan_file}", cells["objective"], plan.objective)
        for name in verdict.details.keys() & entry.figures:
            _compare(name, repr(entry.figures[name]), float(verdict.details[name]))
        if cause:
            raise Unchecked(
                f"whether their plans keep the rules {', '.join(entry.rules)}, and what those cost; {cause}"
            )

    def _repeat(self, entry: Entry, cells: Cells, found: Findings) -> None:
        budget = Budget.from_dict(entry.budget)
        if budget.iterations is None or entry.status in ("seconds", "interrupted", "error"):
            raise Unchecked("whether they repeat, since no iteration limit ended them")
        for needed in ((entry.check_setup, entry.check_lacks), (entry.run_setup, entry.run_lacks)):
            if cause := self._without_code(*needed):
                raise Unchecked(f"whether they repeat; {cause}")
        if entry.solver == "pyvrp" and not register_pyvrp():
            raise Unchecked("whether they repeat, since PyVRP is not installed")
        instance = self._instance(entry, with_code=True)
        exact = self._set_up(entry.run_setup)
        method = problem_of(instance).method(entry.solver)
        if not method.counts_iterations or not entry.plan_file:
            raise Unchecked("whether they repeat, since no iteration limit ended them")
        plan = load_solution(inside(self.folder, entry.start_file)) if entry.start_file else None
        start = start_for(instance, entry.solver, method, plan)
        parameters = parameters_for(method, exact or entry.parameters)
        try:
            result = execute(instance, entry.solver, method, parameters, budget, start=start)
        except Exception as error:  # a user's method may raise anything
            raise Differs(f"made again, it fails: {type(error).__name__}: {error}") from None
        if result.status == "interrupted":
            raise KeyboardInterrupt
        if result.objective is not None and _agree(_number(cells["objective"]), result.objective):
            found.repeated += 1
        elif budget.seconds is not None or not (method.repeats or isinstance(method.function, Registered)):
            raise Unchecked("they gave other costs when made again, but they also depend on the clock")
        else:
            raise Differs(
                f"made again, it gives {result.objective}, and runs.csv states {cells['objective']}"
            )

    def _without_code(self, setup: str, lacks: str) -> str:
        """Why code that is needed cannot be used. It is empty if all is at hand."""
        if lacks:
            return f"the bundle lacks the code: {lacks}"
        return ASK if setup and not self.run_code else ""

    def _instance_path(self, entry: Entry) -> Path:
        path = inside(self.folder, entry.instance_file)
        if hash_of_file(read_bytes(path)) != self.manifest.files.get(entry.instance_file):
            raise Differs(f"{entry.instance_file} has changed since the export")
        return path

    def _instance(self, entry: Entry, with_code: bool) -> Instance:
        wanted = entry.instance_file, entry.check_setup, with_code
        if not self._loaded or self._loaded[0] != wanted:
            path = self._instance_path(entry)
            self._set_up(entry.check_setup if with_code else "")
            options: Any = {"rules": []} if entry.rules and not with_code else {}
            self._loaded = wanted, as_instance(load(path, **options))
        return self._loaded[1]

    def _set_up(self, function: str) -> Any:
        """The one place where a bundle's code is run. It may return a method's parameters."""
        if not function or not self.run_code:
            return None
        try:
            self._module = self._module or _imported(inside(self.folder, DEFINITIONS))
            return getattr(self._module, function)()
        except (Exception, SystemExit) as error:
            raise Differs(f"{DEFINITIONS} fails: {type(error).__name__}: {error}") from None


def _imported(path: Path) -> ModuleType:
    sys.dont_write_bytecode = True  # the bundle stays as it is
    if str(path.parent) not in sys.path:
        sys.path.insert(0, str(path.parent))
    specification: Any = importlib.util.spec_from_file_location(path.stem, path)
    module = sys.modules[path.stem] = importlib.util.module_from_spec(specification)
    specification.loader.exec_module(module)
    return module


def _number(text: str) -> float:
    try:
        return float({"True": "1", "False": "0"}.get(text, text))
    except ValueError:
        return math.nan


def _agree(stated: float, found: float) -> bool:
    return math.isclose(stated, found, rel_tol=1e-9, abs_tol=1e-6)


def _compare(what: str, stated: str, found: float) -> None:
    if not _agree(_number(stated), found):
        raise Differs(f"{what} is {found:.12g}, and runs.csv states {stated or 'none'}")


def _compare_cells(entry: Entry, cells: Cells) -> None:
    """A spreadsheet may have written a number in another way."""
    exported = entry.cells | {"instance_file": entry.instance_file, "plan_file": entry.plan_file}
    for name, text in exported.items():
        stated = cells.get(name, "")
        if comparable(stated) != comparable(text) and not _agree(_number(stated), _number(text)):
            raise Differs(f"runs.csv has {stated!r:.60} for {name}, and the export had {text!r:.60}")
