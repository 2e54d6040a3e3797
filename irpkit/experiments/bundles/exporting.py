"""Writing a bundle."""

import json
import math
import numbers
import os
import re
import sys
import tempfile
import warnings
import zlib
from collections import defaultdict
from collections.abc import Iterable
from contextlib import closing
from importlib import metadata
from pathlib import Path
from typing import Any

import pandas as pd

from irpkit.core.errors import InputError, InUseError
from irpkit.core.files import IN_USE, PathLike, located, numbered, put_in_place
from irpkit.core.machine import version_of, versions
from irpkit.core.model import Instance, Solution
from irpkit.core.outside import OutsidePlan
from irpkit.experiments.analysis.statistics import require
from irpkit.experiments.bundles.manifest import (
    DEFINITIONS,
    FORMAT,
    NAME,
    Entry,
    Manifest,
    hash_of_file,
    inside,
    lacking_code,
    read_manifest,
)
from irpkit.experiments.bundles.readme import readme
from irpkit.experiments.bundles.setups import Setup, Setups
from irpkit.experiments.reporting.tables import to_csv
from irpkit.experiments.running.grid import listed
from irpkit.experiments.running.store import Store, stem
from irpkit.experiments.running.table import KEY, RunKey, texts_of
from irpkit.formats.json_files import to_json
from irpkit.formats.loading import load
from irpkit.formats.recognition import benchmarks_with
from irpkit.problems.custom import RESERVED, with_side_data
from irpkit.problems.registry import as_instance, is_instance, problem_of
from irpkit.problems.solving import parameters_for


def export(runs: pd.DataFrame, folder: PathLike, *, instances: Any = ()) -> Path:
    """Write a bundle: a folder with all that a referee needs for `irpkit verify`.

    It has the runs, the instances, the plans, the versions, a README, and the source of your rules,
    operators, methods and checker, with the variables and modules of yours that they use.

    runs: a table from `sweep` or `read_runs`. You may have chosen rows, added columns or joined tables.
    folder: it is made if need be. An earlier bundle there is replaced, but no other file is. A file of
        that bundle which you have edited is kept under another name.
    instances: for a table from `read_runs`, the instances that are no benchmarks, or their paths.

    Returns the folder's path. Warns if some of your code could not be written so that it runs. Raises
    InputError if the table has lost its link to the plans, as by a way through a file.

    >>> runs = irpkit.sweep(["p12"], seeds=range(2), iterations=50, jobs=1, progress=False)
    >>> bundle = irpkit.experiments.export(runs, "bundle")
    >>> sorted(path.name for path in bundle.iterdir())
    ['README.md', 'bundle.json', 'instances', 'plans', 'runs.csv', 'versions.txt']
    """
    keys = _keys_of(runs)
    bundle = Bundle(_instances_of(keys, instances), _plans_of(keys))
    table = runs.drop(columns=["trace", "solution", "instance_file", "plan_file"], errors="ignore")
    table = table.reset_index(drop=True).rename(columns={"run": "given.run"})
    table.insert(0, "run", range(1, len(table) + 1))
    cells = texts_of(to_csv(table), "runs.csv").to_dict("records")
    entries = [bundle.add(key, own) for key, own in zip(keys, cells, strict=True)]
    table["instance_file"] = [entry.instance_file for entry in entries]
    table["plan_file"] = [entry.plan_file for entry in entries]
    files = bundle.files | _code_files(bundle.setups)
    files["runs.csv"] = to_csv(table).encode()
    files["versions.txt"] = _versions(keys, bundle.setups.libraries).encode()
    files["README.md"] = readme(table, entries, list(files)).encode()
    hashes = {name: hash_of_file(content) for name, content in files.items()}
    files[NAME] = Manifest(FORMAT, versions(), hashes, entries).to_json().encode()
    _write(files, Path(folder))
    for lack in lacking_code(entries):
        warnings.warn(f"the bundle lacks some of your code, so verify cannot run it: {lack}", stacklevel=2)
    return Path(folder)


class Bundle:
    """The files of the runs that have been added."""

    def __init__(self, instances: dict[str, Instance], plans: dict[int, Any]) -> None:
        """The instances are by their digests, and the plans by the ids of the runs' keys."""
        self.instances = instances
        self.plans = plans
        self.files: dict[str, bytes] = {}
        self.setups = Setups()
        self._named: dict[Any, tuple[str, Setup]] = {}  # each instance's file, and the code of its check
        self._methods: dict[Any, Setup] = {}

    def add(self, key: RunKey, cells: dict[str, str]) -> Entry:
        row = key.row
        instance = key.task.instance if key.task else self.instances[row["digest"]]
        number = int(cells["run"])
        instance_file, checking = self._instance(instance, row["digest"])
        running = self._method(key, instance)
        title = f"{number:04}-{_file_name(cells['instance'])}-{_file_name(cells['method'])}-{row['seed']}"
        plan_file = ""
        if row["objective"] is not None:
            plan_file = f"plans/{title}.json"
            self.files[plan_file] = to_json(
                _solution(instance, self.plans[id(key)], row["objective"])
            ).encode()
        start_file = ""
        if key.task and key.task.start is not None:
            start_file = f"starts/{title}.json"
            self.files[start_file] = to_json(key.task.start).encode()
        elif "start_objective" in row["details"]:
            running = Setup(lacks="a run store does not keep the plan that a run began from")
        return Entry(
            run=number,
            cells=cells,
            figures=_figures_of(key),
            problem=row["problem"],
            solver=row["method"],
            parameters=row["parameters"],
            budget=row["budget"],
            status=row["status"],
            instance_file=instance_file,
            plan_file=plan_file,
            start_file=start_file,
            rules=[rule.name for rule in instance.functions],
            check_setup=checking.function,
            run_setup=running.function,
            check_lacks=checking.lacks,
            run_lacks=running.lacks,
        )

    def _instance(self, instance: Instance, digest: str) -> tuple[str, Setup]:
        where = digest, instance.name, getattr(instance, "definition", None)
        if where not in self._named:
            name = f"instances/{len(self._named) + 1:02}-{_file_name(instance.name)}.json"
            with located(instance.name):
                self.files[name] = to_json(instance).encode()
            self._named[where] = name, self.setups.for_check(instance, digest)
        return self._named[where]

    def _method(self, key: RunKey, instance: Instance) -> Setup:
        row = key.row
        fingerprint = key.task.fingerprint if key.task else row["fingerprint"]
        if "+" not in fingerprint:  # it has no part of the user's
            return Setup()
        where = row["digest"], instance.name, row["method"], fingerprint, json.dumps(row["parameters"])
        if where not in self._methods:
            try:
                if key.task:
                    method = key.task.method
                    parameters = key.task.parameters
                else:
                    method, _ = with_side_data(problem_of(instance).method(row["method"]), instance)
                    parameters = parameters_for(method, row["parameters"])
            except InputError as error:
                self._methods[where] = Setup(lacks=f"it is not defined in this Python ({error})")
            else:
                self._methods[where] = self.setups.for_run(
                    instance, row["method"], method, parameters, fingerprint
                )
        return self._methods[where]


def _file_name(text: str) -> str:
    return re.sub(r"[^\w.]+", "-", text, flags=re.A)[:40].strip("-.") or "unnamed"


def _solution(instance: Instance, routes: Any, objective: float) -> Solution:
    problem = problem_of(instance)
    if problem.definition:
        return OutsidePlan.of(problem.name, routes)
    return problem.solution(routes=routes, objective=objective)


def _figures_of(key: RunKey) -> dict[str, float]:
    """Without any that a column of the sweep's own hides."""
    figures = {name: value for name, value in key.row["details"].items() if name not in RESERVED}
    return {
        name: float(x) for name, x in figures.items() if isinstance(x, int | float) and math.isfinite(x)
    }


def _keys_of(runs: pd.DataFrame) -> list[RunKey]:
    if not isinstance(runs, pd.DataFrame) or runs.empty:
        raise InputError("expected a sweep's table with at least one run")
    keys: list[Any] = list(runs[KEY]) if KEY in runs else [None]
    if not all(isinstance(key, RunKey) for key in keys):
        raise InputError(
            f"this table has lost its link to the instances and plans, which is its column {KEY!r} as "
            "sweep or read_runs made it. Sweep again; with a store, that computes nothing"
        )
    require(runs, "instance", "method", "seed", "objective")
    for number, (key, line) in enumerate(zip(keys, runs.to_dict("records"), strict=True), 1):
        for name, found in ({"objective": key.row["objective"]} | _figures_of(key)).items():
            stated = line.get(f"details.{name}" if name in key.settings else name, found)
            is_same = (
                isinstance(stated, numbers.Real)
                and found is not None
                and math.isclose(stated, found, rel_tol=1e-12)
            )
            if not is_same and not (found is None and pd.isna(stated)):
                cause = f"row {number} has {stated} for {name}, but its run found {found}"
                raise InputError(f"{cause}; export the sweep's columns unchanged")
    return keys


def _instances_of(keys: list[RunKey], given: Any) -> dict[str, Instance]:
    """Those of runs that were read from a store, which keeps only their digests."""
    instances = (as_instance(each if is_instance(each) else load(each)) for each in listed(given))
    found = {each.digest: each for each in instances}
    for row in (key.row for key in keys if key.task is None):
        if row["digest"] in found:
            continue
        for name in benchmarks_with(row["digest"]):
            instance = load(name)
            found[instance.digest] = instance
        if row["digest"] not in found:
            cause = (
                "a run store keeps no instances. Repeat the sweep with that store and export its table, or "
                "pass this instance in instances=[...], with any change that a grid made to it"
            )
            raise InputError(f"{row['instance']}: {cause}")
    return found


def _plans_of(keys: list[RunKey]) -> dict[int, Any]:
    plans = {}
    stored = defaultdict(list)
    for key in keys:
        if "routes" in key.row or key.row["objective"] is None:
            plans[id(key)] = key.row.get("routes")
        elif key.plan is not None:
            plans[id(key)] = json.loads(zlib.decompress(key.plan))
        elif os.path.isfile(key.store):
            stored[key.store].append(key)
    for path, own in stored.items():
        with closing(Store(path)) as store:
            rows = store.rows({stem(key.row["key"]) for key in own}, ["trace"])
        same = {(stem(name), row["objective"], row["finished"]): row for name, row in rows.items()}
        for key in own:
            if row := same.get((stem(key.row["key"]), key.row["objective"], key.row["finished"])):
                plans[id(key)] = row["routes"]
    for key in keys:
        if id(key) not in plans:
            cause = "its plan is in no store any more; sweep again with solutions=True"
            raise InputError(f"{key.row['instance']}, {key.row['method']}: {cause}")
    return plans


def _code_files(setups: Setups) -> dict[str, bytes]:
    files = {f"code/{name}": content for name, content in setups.script.files.items()}
    if setups.script.setups:
        files[DEFINITIONS] = setups.script.text().encode()
    if setups.texts:
        files["code/incomplete.txt"] = ("\n\n\n".join(setups.texts) + "\n").encode()
    return files


def _versions(keys: list[RunKey], libraries: Iterable[str]) -> str:
    lines = ["The runs were made with:"]
    lines += dict.fromkeys(f"  {key.row['versions']}, on {key.row['processor']}" for key in keys)
    names = {"irpkit", "numpy", "numba", "llvmlite", "highspy", "scipy", "pandas"}
    if others := set(libraries) - names - set(sys.stdlib_module_names):
        homes = metadata.packages_distributions()
        names |= {name for module in others for name in homes.get(module, ())}
    names |= {"pyvrp"} & {key.row["method"] for key in keys} & set(sys.modules)
    lines += [
        "",
        "The export was made with:",
        *(f"  {name}=={version_of(name)}" for name in sorted(names)),
    ]
    return "\n".join(lines) + "\n"


def _write(files: dict[str, bytes], folder: Path) -> None:
    """All files are complete before the first is in place. Only an earlier bundle's are replaced."""
    earlier = read_manifest(folder).files | {NAME: ""} if (folder / NAME).exists() else {}
    for name in files:
        if name not in earlier and os.path.lexists(folder / name):
            raise InputError(
                f"{folder / name} is no part of a bundle and would be overwritten; choose another folder"
            )
    targets = {name: inside(folder, name) for name in [*files, *earlier]}
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, digest in earlier.items():
            if digest and targets[name].is_file() and hash_of_file(targets[name].read_bytes()) != digest:
                _set_aside(targets[name])
        with tempfile.TemporaryDirectory(prefix=".", dir=folder) as scratch:
            for index, content in enumerate(files.values()):
                Path(scratch, str(index)).write_bytes(content)
            # The manifest goes first, so that an export which is cut short can be made again.
            for index, name in reversed(list(enumerate(files))):
                targets[name].parent.mkdir(parents=True, exist_ok=True)
                put_in_place(Path(scratch, str(index)), targets[name])
        for name in set(earlier) - set(files):
            targets[name].unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot write it: {error.strerror}") from None


def _set_aside(path: Path) -> None:
    try:
        kept = path.rename(numbered(path, "-edited-", first=1))
    except PermissionError as error:
        raise InUseError(
            f"{path}: it was edited, and cannot be set aside: {error.strerror}; {IN_USE}"
        ) from None
    warnings.warn(f"{path} was edited after the last export, and is kept as {kept.name}", stacklevel=4)
