"""The command line. Exit status: 0 done; 1 no plan, or a failed solver, check or notebook; 2 bad input."""

import argparse
import io
import json
import os
import sys
import warnings
from pathlib import Path
from typing import Any, NoReturn

from irpkit import __version__
from irpkit.core.errors import InfeasibleError, InputError, InUseError, SolverError
from irpkit.core.files import located, numbered, scratch_for, write_text
from irpkit.core.records import Record, parse_value
from irpkit.core.result import Result
from irpkit.experiments.reporting.notebook_files import PROFILES, find_notebooks, lab
from irpkit.formats.json_files import FORMAT
from irpkit.formats.loading import load, load_solution
from irpkit.formats.saving import ending_of, save
from irpkit.problems.compiling import compile_now
from irpkit.problems.plans import as_solution, check, metric_for
from irpkit.problems.registry import PROBLEMS, problem_named, problem_of
from irpkit.problems.solving import bound, generate, solve


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message} (see --help)\n")


def parser() -> Parser:
    top = Parser(prog="irpkit", description="Inventory and vehicle routing workbench.")
    top.add_argument("--version", action="version", version=f"irpkit {__version__}")
    commands = top.add_subparsers(required=True, metavar="COMMAND")
    settings: Any = {"action": "append", "default": [], "metavar": "NAME=VALUE"}

    def command(function: Any, takes_instance: bool = False) -> Any:
        name, about = function.__name__.removeprefix("run_"), function.__doc__
        added = commands.add_parser(name, help=about, description=about)
        added.set_defaults(function=function)
        if takes_instance:
            added.add_argument("instance", help="a file, or a benchmark's name such as p15")
            added.add_argument("--metric", help="use this metric instead of the file's")
            added.add_argument("--encoding", help="the file's code page, such as cp1250")
            added.add_argument(
                "--problem",
                help=f"if the file does not state it: {', '.join(PROBLEMS)}",
            )
            added.add_argument("--setting", help="a field of the instance, such as capacity=30", **settings)
            added.add_argument(
                "--column",
                help="what a heading means; with no field, it is passed over",
                **settings | {"metavar": "HEADING=FIELD"},
            )
        return added.add_argument

    command(run_show, takes_instance=True)

    add = command(run_solve, takes_instance=True)
    add("--method", default="search")
    add("--seconds", type=float, help="wall time; 10 for search if no limit is given")
    add("--iterations", type=int, help="a limit that makes the run repeatable")
    add("--target", type=float, help="stop at this cost")
    add("--seed", type=int, default=0)
    add("--start", metavar="FILE", help="a plan for search or exact to begin from")
    add("--set", help="a parameter of the method", **settings)
    add(
        "--output",
        metavar="FILE",
        help=".json, .csv, .xlsx, .html; mdvrp: .sol, .res, .tour; rich: .sol; irp: .txt",
    )

    add = command(run_bound, takes_instance=True)
    add("--method", default="best", help="best; paper, for minmax and irpsd; or milp, for irpsd")
    add("--seconds", type=float, help="wall time; 10 by default")
    add("--set", help="a parameter of the bound", **settings)
    add("--output", metavar="FILE.json")

    add = command(run_check, takes_instance=True)
    add("solution")

    add = command(run_generate)
    add("problem", help=", ".join(PROBLEMS))
    add("--set", help="a parameter of the generator", **settings)
    add("--seed", type=int, default=0)
    add(
        "--output",
        metavar="FILE",
        required=True,
        help=".json, .csv, .xlsx; for mdvrp .vrp or .txt, for rich .vrp, for irp .dat",
    )

    add = command(run_reproduce)
    add("notebooks", nargs="*", metavar="NOTEBOOK", help="names or paths; by default all")
    add("--profile", choices=PROFILES, default="quick")
    add("--output", type=Path, default=Path("output"), metavar="DIR")
    add("--jobs", type=int, help="runs at a time; by default one a core")
    add("--scheduler", metavar="ADDRESS", help="send the runs to this Dask scheduler")
    add("--archive", choices=("only", "update"), help="use only the report's archived runs, or update them")

    add = command(run_verify)
    commands.choices["verify"].allow_abbrev = False  # no code may run because of a shortened flag
    add("folder", type=Path, help="a bundle, as irpkit.experiments.export writes it")
    add("--repeat", action="store_true", help="also make the runs again that had an iteration limit")
    add("--run-code", action="store_true", help="run the bundle's own Python, with all your rights")

    add = command(run_compile)
    add("problems", nargs="*", metavar="PROBLEM", help=f"by default all: {', '.join(PROBLEMS)}")
    add("--jobs", type=int, help="processes; by default one a core")

    add = command(run_lab)
    add("options", nargs="*", metavar="-- OPTION", help="passed on to JupyterLab")
    return top


def split_pairs(pairs: list[str], flag: str) -> dict[str, str]:
    values = {}
    for pair in pairs:
        name, equals, text = (part.strip() for part in pair.partition("="))
        if not equals:
            raise InputError(f"{flag} {pair}: expected NAME=VALUE")
        values[name] = text
    return values


def parse_settings(pairs: list[str], record: type[Record]) -> dict[str, Any]:
    """NAME=VALUE pairs, checked against a record."""
    values = {name: parse_value(text) for name, text in split_pairs(pairs, "--set").items()}
    record.from_dict(values, "parameter")
    return values


def instance_of(arguments: argparse.Namespace) -> Any:
    options = {name: getattr(arguments, name) for name in ("metric", "encoding", "problem")}
    options |= {
        name: parse_value(text) for name, text in split_pairs(arguments.setting, "--setting").items()
    }
    options["columns"] = split_pairs(arguments.column, "--column")
    return load(arguments.instance, **options)


def check_output(arguments: argparse.Namespace) -> None:
    """Fail before a long run, not after it."""
    path = arguments.output
    if path is None:
        return
    if os.path.realpath(path) == os.path.realpath(arguments.instance):
        raise InputError(f"{path}: the output would overwrite the instance")
    with scratch_for(path) as scratch:
        scratch.touch()


def run_show(arguments: argparse.Namespace) -> int:
    """Say how a file's columns, units and distances are understood."""
    instance = instance_of(arguments)
    print(f"{instance!r}\n{instance.reading}")
    return 0


def run_solve(arguments: argparse.Namespace) -> int:
    """Solve an instance."""
    instance = instance_of(arguments)
    method = problem_of(instance).method(arguments.method)
    settings = parse_settings(arguments.set, method.parameters)
    check_output(arguments)
    tabular = ending_of(arguments.output or "", instance, plan=True) != ".json"
    budget = {name: getattr(arguments, name) for name in ("seconds", "iterations", "target")}
    if arguments.start:
        settings["start"] = load_solution(arguments.start)
    result = solve(instance, arguments.method, seed=arguments.seed, **budget, **settings)
    if result.feasible:
        print(f"{result}; {instance.metric} distances")
    if arguments.output and (result.feasible or not tabular):
        save_somewhere(result, Path(arguments.output), instance)
    return 0 if result.feasible else 1


def save_somewhere(result: Result, path: Path, instance: Any) -> None:
    """The plan of a long run must not be lost because its file is open in Excel."""
    try:
        save(result, path, instance)
    except InUseError as error:
        spare = numbered(path, "-", first=2)
        save(result, spare, instance)
        raise InputError(f"{error}. The plan is in {spare} instead") from None


def run_bound(arguments: argparse.Namespace) -> int:
    """Compute a lower bound."""
    instance = instance_of(arguments)
    method = problem_of(instance).method(f"bound:{arguments.method}")
    settings = parse_settings(arguments.set, method.parameters)
    check_output(arguments)
    found = bound(instance, arguments.method, seconds=arguments.seconds, **settings)
    proof = "proven" if found.proven else "not proven"
    print(f"{instance.name}: bound {found.value:.10g}, {proof} ({found.seconds:.2f} s)")
    if arguments.output:
        about = {"format": FORMAT, "problem": instance.problem, "instance": instance.name}
        figures = {"value": found.value, "proven": found.proven, "seconds": found.seconds}
        write_text(arguments.output, json.dumps(about | figures, indent=2) + "\n")
    return 0


def run_check(arguments: argparse.Namespace) -> int:
    """Cost a solution from scratch and list what it violates."""
    instance = instance_of(arguments)
    solution = load_solution(arguments.solution)
    with located(arguments.solution):
        solution = as_solution(instance, solution)
        if arguments.metric and metric_for(instance, solution) != instance.metric:
            solution = solution.replace()  # a copy forgets the conventions of its file
        verdict, metric = check(instance, solution), metric_for(instance, solution)
    state = "feasible" if verdict.feasible else "infeasible"
    print(f"{state}, objective {verdict.objective:.10g} ({metric} distances)")
    for violation in verdict.violations:
        print(f"- {violation}")
    if verdict.amounts:
        print("In all:", ", ".join(f"{kind} {amount:.10g}" for kind, amount in verdict.amounts.items()))
    if verdict.note:
        print(f"- {verdict.note}")
    return 0 if verdict.feasible and not verdict.note else 1


def run_generate(arguments: argparse.Namespace) -> int:
    """Write a generated instance."""
    settings = parse_settings(arguments.set, problem_named(arguments.problem).recipe)
    instance = generate(arguments.problem, seed=arguments.seed, **settings)
    save(instance, arguments.output)
    print(f"{arguments.output}: {instance}")
    return 0


def check_jobs(jobs: int | None) -> None:
    if jobs is not None and jobs < 1:
        raise InputError(f"--jobs: expected at least 1, got {jobs}")


def run_compile(arguments: argparse.Namespace) -> int:
    """Compile all methods now, so that no later run has to."""
    check_jobs(arguments.jobs)
    failures = compile_now(arguments.problems or PROBLEMS, arguments.jobs)
    for failure in failures:
        print(f"irpkit: {failure}", file=sys.stderr)
    return 1 if failures else 0


def run_reproduce(arguments: argparse.Namespace) -> int:
    """Run notebooks headlessly, and save them with their tables and figures."""
    from irpkit.experiments.reporting.report import in_brief
    from irpkit.experiments.reporting.reproduce import reproduce

    check_jobs(arguments.jobs)
    if arguments.archive and arguments.profile != "report":
        raise InputError("--archive goes with --profile report")
    parameters = {name: getattr(arguments, name) for name in ("profile", "jobs", "scheduler")}
    notebooks = find_notebooks(arguments.notebooks)
    failures = reproduce(notebooks, arguments.output, parameters, arguments.archive)
    print(in_brief(arguments.output, [notebook.stem for notebook in notebooks]), flush=True)
    for failure in failures:
        print(f"irpkit: {failure}", file=sys.stderr)
    return 1 if failures else 0


def run_verify(arguments: argparse.Namespace) -> int:
    """Check every plan and cost in a bundle of exported runs."""
    from irpkit.experiments.bundles.verifying import Verifier

    findings = Verifier(arguments.folder, arguments.run_code).findings(arguments.repeat)
    print(findings)
    return 1 if findings.faults else 0


def run_lab(arguments: argparse.Namespace) -> int:
    """Open the notebooks in JupyterLab."""
    return lab(arguments.options)


def main(argv: list[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name may have letters that the terminal lacks
        sys.stdout.reconfigure(errors="backslashreplace")
    arguments = parser().parse_args(argv)
    try:
        with warnings.catch_warnings(record=True) as remarks:
            status = arguments.function(arguments)
        for remark in remarks:  # held back, so that an error stays one line
            print(f"irpkit: note: {remark.message}", file=sys.stderr)
        return status
    except (InputError, SolverError) as error:
        hint = ". On the command line, that is --column HEADING=FIELD, or --column HEADING= to pass it over"
        hint *= "columns={" in str(error)
        if "rules=[]" in str(error):
            hint = ". The command line has no rules; --setting rules= leaves them out"
        print(f"irpkit: {error}{hint}", file=sys.stderr)
        return 1 if isinstance(error, InfeasibleError | SolverError) else 2
    except KeyboardInterrupt:
        print("irpkit: interrupted", file=sys.stderr)
        return 130
