"""Writing instances and plans in the format that a file's ending names."""

import dataclasses
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from irpkit.core.deliveries import loses_sales
from irpkit.core.errors import InputError, unknown
from irpkit.core.files import PathLike, located, write_text
from irpkit.core.model import Instance, Solution
from irpkit.core.outside import OutsideInstance
from irpkit.core.result import Result
from irpkit.formats.cordeau import cordeau_instance, cordeau_solution
from irpkit.formats.dimacs import dimacs_instance, dimacs_solution, refuse_shortage_costs
from irpkit.formats.json_files import to_json
from irpkit.formats.spreadsheets.rows import write_csv, write_workbook
from irpkit.formats.spreadsheets.writing import to_tables
from irpkit.formats.tsplib import tsplib_tour
from irpkit.formats.vrplib_files import vrplib_instance, vrplib_solution
from irpkit.formats.vrplib_rich_writing import rich_instance, rich_solution
from irpkit.livemap.page import page
from irpkit.problems.plans import as_solution, fitting_solution
from irpkit.problems.registry import PROBLEMS, as_instance, definitions, is_instance, problem_of

if TYPE_CHECKING:
    import pandas as pd

ENDINGS = (".json", ".csv", ".xlsx")  # of every problem
INSTANCE_TEXTS: dict[str, dict[str, Callable[[Any], str]]] = {
    "mdvrp": {".vrp": vrplib_instance, ".txt": cordeau_instance},
    "irp": {".dat": dimacs_instance},
    "rich": {".vrp": rich_instance},
}
PLAN_ENDINGS = {"mdvrp": (".sol", ".res", ".tour"), "irp": (".txt",), "rich": (".sol",)}


def own_endings(subject: Instance | str, plan: bool) -> tuple[str, ...]:
    """Those besides ENDINGS for an instance or its plan. A problem's name stands for any instance of it."""
    if isinstance(subject, str):
        return tuple((PLAN_ENDINGS if plan else INSTANCE_TEXTS).get(subject, ()))
    return () if subject.problem == "irp" and loses_sales(subject) else own_endings(subject.problem, plan)


def usual_endings(problem: str, plan: bool) -> tuple[str, ...]:
    """The instances of a user's problem have no tables, and its plans only if it lists their stops."""
    definition = definitions().get(problem)
    has_tables = problem in PROBLEMS or (plan and definition and definition.stops)
    return ENDINGS if has_tables else (".json",)


def ending_of(path: PathLike, subject: Instance | str, plan: bool) -> str:
    """The format in which to write an instance, or a plan for it. A file without an ending is JSON."""
    problem = subject if isinstance(subject, str) else subject.problem
    ending = Path(path).suffix.lower() or ".json"
    with located(path):
        usual = usual_endings(problem, plan)
        page = [".html"] if plan and usual == ENDINGS else []
        if ending not in (known := (*usual, *page, *own_endings(problem, plan))):
            raise unknown(f"ending for {problem}", ending, known)
        if (problem, ending) == ("irp", ".txt") and isinstance(subject, Instance):
            refuse_shortage_costs(subject)
    return ending


def save(item: Any, path: PathLike, instance: Any = None) -> None:
    """Write an instance or a plan to a file, in the format that the file's ending names.

    item: an instance, a solution, or a result, whose solution is written.
    path: an instance goes to .json, .csv or .xlsx; one of mdvrp also to .vrp (VRPLIB) or .txt (Cordeau),
        one of rich to .vrp, and one of irp to .dat (DIMACS). A plan goes to .json, stop by stop to .csv or
        .xlsx, or to .html (the live map as one page); one of mdvrp also to .sol (VRPLIB), .res (Cordeau)
        or, with a single route, .tour (TSPLIB), one of rich to .sol, and one of irp to .txt (DIMACS).
        Without an ending, the file is JSON.
    instance: the instance that a plan is for. Every format but JSON needs it, and so does a bare plan for
        a problem of your own, whose instances go only to JSON.

    Missing folders are made, and an existing file is replaced only once the new one is complete.
    Raises InputError if the ending is unknown, the format cannot hold the item, or writing fails.

    >>> instance = irpkit.load("p12")
    >>> irpkit.save(instance, "p12.csv")
    >>> irpkit.load("p12.csv") == instance
    True
    """
    instance = as_instance(instance) if is_instance(instance) else instance
    if is_instance(item) or (dataclasses.is_dataclass(item) and hasattr(item, "name")):
        item = as_instance(item)
    elif isinstance(instance, OutsideInstance) and not isinstance(item, Result):
        item = as_solution(instance, item)
    if not isinstance(item, Instance | Solution | Result):
        advice = "A plan for a problem of your own needs its instance: save(plan, path, instance)"
        raise InputError(f"expected an instance, a solution or a result, got {item!r:.60}. {advice}")
    is_plan = not isinstance(item, Instance)
    if is_plan and isinstance(instance, Instance) and (item.problem, instance.problem) == ("mdvrp", "rich"):
        item = as_solution(instance, item)  # every .sol file is read as a plan of mdvrp
    subject = instance if isinstance(instance, Instance) and instance.problem == item.problem else None
    ending = ending_of(path, subject or item.problem, is_plan)
    if isinstance(item, Solution) and subject:
        item = item.fitted_to(subject)
    if ending == ".json":
        with located(path):
            text = to_json(item)
        write_text(path, text)
    elif isinstance(item, Instance):
        _save_instance(item, path, ending)
    elif instance is None:
        raise InputError(f"{path}: this format needs the plan's instance: save(plan, path, instance)")
    else:
        result = item if isinstance(item, Result) else None
        _save_plan(instance, fitting_solution(instance, item), result, path, ending)


def _save_instance(instance: Any, path: PathLike, ending: str) -> None:
    if ending == ".xlsx":
        write_workbook(path, to_tables(instance))
    elif ending == ".csv":
        write_csv(path, [row for table in to_tables(instance).values() for row in ([], *table)][1:])
    else:
        with located(path):
            text = INSTANCE_TEXTS[instance.problem][ending](instance)
        write_text(path, text)


def _save_plan(instance: Any, solution: Any, result: Result | None, path: PathLike, ending: str) -> None:
    if ending == ".html":
        return write_text(path, page(instance, solution, result))
    problem = problem_of(instance)
    stops, verdict = problem.stops(instance, solution), problem.check(instance, solution)
    body = [[round(v, 6) if isinstance(v, float) else v for v in stop.values()] for stop in stops]
    rows: Any = [list(stops[0]), *body] if stops else []
    if ending == ".xlsx":
        about = [[line] for line in instance.reading.splitlines()]
        return write_workbook(path, {"plan": rows} | ({"input": about} if about else {}))
    if ending == ".csv":
        return write_csv(path, rows)
    with located(path):
        if ending == ".txt":
            text = dimacs_solution(instance, solution, verdict, result.seconds if result else 0.0)
        elif ending == ".res":
            text = cordeau_solution(solution, verdict.objective, stops)
        elif ending == ".tour":
            text = tsplib_tour(instance, solution, verdict.objective)
        elif instance.problem == "rich":
            text = rich_solution(instance, solution, verdict.objective)
        else:
            text = vrplib_solution(solution, verdict.objective)
    write_text(path, text)


def plan_table(instance: Any, solution: Any) -> "pd.DataFrame":
    """List a plan stop by stop.

    instance: the instance that the plan is for.
    solution: a result, a solution, or routes as `check` takes them. The plan need not be feasible.

    Returns a DataFrame with a row for each stop: the place's `kind`, `number` and `name`, and the times,
    loads and stocks that the problem has. Raises InputError if the plan names a place that does not exist.

    >>> table = irpkit.plan_table(irpkit.load("p12"), [{"depot": 2, "customers": [41, 42]}])
    >>> table["name"].tolist()
    ['depot 2', 'customer 41', 'customer 42', 'depot 2']
    """
    import pandas as pd

    instance = as_instance(instance)
    return pd.DataFrame(problem_of(instance).stops(instance, fitting_solution(instance, solution)))
