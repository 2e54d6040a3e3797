"""An outside program as a method."""

import json
import os
import re
import shutil
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from string import Formatter
from typing import Any, Self

from irpkit.core.errors import InputError, SolverError, unknown
from irpkit.core.files import write_text
from irpkit.core.interrupts import interruptible
from irpkit.core.model import Instance
from irpkit.core.outside import OutsideInstance
from irpkit.core.records import Record
from irpkit.core.result import tolerance
from irpkit.core.run import Run
from irpkit.experiments.running.processes import run_until, scratch_folder
from irpkit.formats.lines import without_point
from irpkit.formats.loading import load_solution
from irpkit.formats.saving import save
from irpkit.formats.vrplib_files import vrplib_instance
from irpkit.problems.custom import BUDGET, Registered, digest_of, offer
from irpkit.problems.plans import as_solution

PLACEHOLDERS = ("instance", "solution", "vehicles", *BUDGET)
USUAL_ENDINGS = {"mdvrp": ".vrp", "rich": ".vrp", "irp": ".dat"}
PLAN_ENDINGS = {".vrp": ".sol", ".txt": ".res", ".dat": ".txt"}  # by the instance's ending
KEPT = 2000  # bytes at the end of a program's output


@dataclass(frozen=True)
class Program(Registered):
    """A method that writes the instance to a file, runs a command, and reads the plan that it wrote."""

    command: tuple[str, ...]
    ending: str | None  # of the instance's file, if the user chose one
    home: str  # the working folder when it was registered
    found: str  # where the program was then

    @classmethod
    def of(
        cls, command: Sequence[Any], ending: str | None, names: list[str], files: tuple[str, ...]
    ) -> Self:
        """Check a user's command. `names` are its own parameters."""
        if not command or not all(isinstance(word, str | os.PathLike | int | float) for word in command):
            raise InputError(f"a command is a list of words, paths and numbers, not {command!r:.60}")
        words = [w if isinstance(w, str) else re.sub("[{}]", r"\g<0>\g<0>", str(w)) for w in command]
        advice = "give a parameter its default in parameters=, and write a literal brace twice"
        try:
            wanted = {name for word in words for _, name, *_ in Formatter().parse(word) if name is not None}
            for name in sorted(wanted - {*PLACEHOLDERS, *names}):
                raise unknown("placeholder", name, [*PLACEHOLDERS, *names])
            words[0] = os.path.expanduser(words[0].format())
        except ValueError as error:
            raise InputError(f"{error} ({advice})") from None
        except KeyError:
            raise InputError("the command's first word is the program, and holds no placeholder") from None
        for name in ("instance", "solution", *names):
            if name not in wanted:
                raise InputError(f"the command lacks the placeholder {{{name}}}")
        for name in sorted({*names} & {*PLACEHOLDERS}):
            raise InputError(f"rename the parameter {name!r}; irpkit fills in that placeholder")
        if not (found := shutil.which(words[0])):
            raise InputError(f"no program {words[0]!r}: it must be executable, and on the PATH or a path")
        return cls(files, frozenset(wanted), tuple(words), ending, os.getcwd(), str(Path(found).absolute()))

    @property
    def path(self) -> str:
        """A cluster's node may have the program elsewhere on its PATH."""
        moved = not os.path.exists(self.found) and not os.path.dirname(self.command[0])
        return (moved and shutil.which(self.command[0])) or self.found

    def code(self) -> Any:
        return [self.command, self.ending]

    def digests(self, parameters: Record, store: str) -> dict[str, str]:
        """Hash `files`, the program, and each file that a word names, alone or as in `--settings=FILE`."""
        digests = {self.command[0]: digest_of(self.path)} | super().digests(parameters, store)
        for word in self.command[1:]:
            if not any(name in PLACEHOLDERS for _, name, *_ in Formatter().parse(word)):
                filled = _filled(word, vars(parameters))
                for name in (filled, filled.partition("=")[2]):
                    if os.path.isfile(path := os.path.join(self.home, name)):
                        digests[name] = digest_of(path)
        return digests

    def __call__(self, instance: Instance, parameters: Record, run: Run) -> None:
        name, limit = os.path.basename(self.command[0]), run.budget.seconds
        given = vars(run.budget) | {"vehicles": _fleet(instance)}
        for key in sorted(key for key in given if key in self.wanted and given[key] is None):
            raise InputError(f"the command of {name} has {{{key}}}, but this run has no value for it")

        def over() -> bool:
            run.over()  # shows progress, and hears of the explorer's Stop
            return run.stop.is_set() or (limit is not None and run.elapsed > limit + 2 * tolerance(limit))

        with interruptible(shielded=True), scratch_folder() as (folder, tell):
            source = self._write(instance.replace(name="instance"), folder)
            plan = folder / f"solution{PLAN_ENDINGS.get(source.suffix, '.json')}"
            values = {key: without_point(value) for key, value in given.items()} | vars(parameters)
            values |= {"instance": str(source), "solution": str(plan)}
            command = [self.path, *(_filled(word, values) for word in self.command[1:])]
            home = self.home if os.path.isdir(self.home) else folder
            with open(folder / "stdout", "wb") as out, open(folder / "stderr", "wb") as errors:
                try:
                    code = run_until(command, over, tell, cwd=home, stdout=out, stderr=errors)
                except OSError as error:
                    raise SolverError(f"cannot start {self.path}: {error.strerror}") from None
            run.details |= {"exit_code": code, "stderr": _tail(folder / "stderr")}
            said = run.details["stderr"] or _tail(folder / "stdout")  # HGS-CVRP prints its errors there
            written, fault = plan.exists() and plan.stat().st_size > 0, ""
            try:
                if written:
                    solution = as_solution(instance, _read(plan, instance)).fitted_to(instance)
                    offer(instance, solution.replace(objective=None), run)
            except InputError as error:
                fault = f", and its plan cannot be read: {str(error).removeprefix(f'{plan}: ')}"
        ending = "was stopped" if code is None else f"ended with exit code {code}"
        story = f"{name} {ending}{fault if written else ' and wrote no plan'}"
        story += f". Its last output: {said}" * bool(said)
        if code is not None and (fault or (code and not run.trace)):
            raise SolverError(story)
        if code:
            run.remark = story
        if code or not run.trace:
            run.excuse = story

    def _write(self, instance: Instance, folder: Path) -> Path:
        path = folder / f"instance{self.ending or USUAL_ENDINGS.get(instance.problem, '.json')}"
        try:
            if path.suffix == ".vrp" and instance.problem == "mdvrp" and not self.ending:
                write_text(path, _as_in_cvrplib(instance))
            else:
                save(instance, path)
        except InputError as error:
            cause = str(error).removeprefix(f"{path}: ")
            raise InputError(f"{cause}; register the program with another format=") from None
        return path


def _read(plan: Path, instance: Instance) -> Any:
    """A plan in a known format, a JSON list of routes, or for a user's problem any JSON."""
    with suppress(ValueError):
        content = json.loads(plan.read_bytes())
        is_ours = isinstance(content, dict) and {"format", "problem"} <= content.keys()
        if isinstance(content, list) or (isinstance(instance, OutsideInstance) and not is_ours):
            return content
    return load_solution(plan)


def _fleet(instance: Any) -> int | None:
    if instance.problem == "mdvrp":
        return sum(depot.vehicles for depot in instance.depots)
    if instance.problem == "rich":
        return sum(each.vehicles for each in instance.vehicle_types)
    return getattr(instance, "vehicles", None)


def _as_in_cvrplib(instance: Any) -> str:
    """VRPLIB as HGS-CVRP reads it: with spaced colons, without VEHICLES, and with one service time."""
    text = re.sub(r"(?m)^(\w+): ", r"\1 : ", vrplib_instance(instance))
    services = {customer.service for customer in instance.customers}
    if "TYPE : CVRP\n" not in text or len(services) > 1:
        return text
    service = without_point(services.pop())
    text = re.sub(r"VEHICLES : \d+\n", f"SERVICE_TIME : {service}\n" * bool(service), text)
    if (fleet := instance.depots[0].vehicles) < len(instance.customers):
        text = text.replace("\nTYPE", f", No of trucks: {fleet}\nTYPE")
    return re.sub(r"SERVICE_TIME_SECTION\n[^A-Z]*", "", text)


def _filled(word: str, values: Mapping[str, Any]) -> str:
    try:
        return word.format_map(values)
    except (ValueError, TypeError, KeyError) as error:
        raise InputError(f"cannot fill in {word!r}: {error}") from None


def _tail(path: Path) -> str:
    """The end of a program's output, without colour codes and other control characters."""
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - KEPT))
        text = file.read(KEPT).decode(errors="replace")
    return re.sub(r"\x1b\[[\d;]*[A-Za-z]|[\0-\x08\x0b-\x1f]", "", text).strip()
