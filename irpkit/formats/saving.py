"""Writing instances and plans in the format that a file's ending names."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from irpkit.core.errors import InputError, unknown
from irpkit.core.files import PathLike, located, write_text
from irpkit.core.model import Instance, Solution
from irpkit.core.result import Result
from irpkit.formats.cordeau import cordeau_instance, cordeau_solution
from irpkit.formats.dimacs import dimacs_instance, dimacs_solution
from irpkit.formats.json_files import to_json
from irpkit.formats.spreadsheets.rows import write_csv, write_workbook
from irpkit.formats.spreadsheets.writing import to_tables
from irpkit.formats.vrplib_files import vrplib_instance, vrplib_solution
from irpkit.livemap.page import page
from irpkit.problems.plans import fitting_solution
from irpkit.problems.registry import problem_of

if TYPE_CHECKING:
    import pandas as pd

# Besides these, a problem may have formats of its own.
ENDINGS = (".json", ".csv", ".xlsx")
INSTANCE_TEXTS: dict[str, dict[str, Callable[[Any], str]]] = {
    "mdvrp": {".vrp": vrplib_instance, ".txt": cordeau_instance},
    "irp": {".dat": dimacs_instance},
}
PLAN_ENDINGS = {"mdvrp": (".sol", ".res"), "irp": (".txt",)}


def ending_of(path: PathLike, problem: str, plan: bool) -> str:
    """The format to write. A file without an ending is JSON."""
    own = (".html", *PLAN_ENDINGS.get(problem, ())) if plan else INSTANCE_TEXTS.get(problem, {})
    ending, known = Path(path).suffix.lower() or ".json", (*ENDINGS, *own)
    if ending not in known:
        raise InputError(f"{path}: {unknown(f'ending for {problem}', ending, known)}")
    return ending


def save(item: Instance | Solution | Result, path: PathLike, instance: Instance | None = None) -> None:
    """Write atomically, in the format of the path's ending.

    An instance goes to .json, .csv or .xlsx; one of mdvrp also to .vrp (VRPLIB) or .txt (Cordeau), and
    one of irp to .dat (DIMACS). A solution or result goes to .json, or, given its `instance`, to a
    stop-by-stop .csv or .xlsx, to .html (the live map, as one page), for mdvrp to .sol (VRPLIB) or .res
    (Cordeau), and for irp to .txt (DIMACS).
    """
    if not isinstance(item, Instance | Solution | Result):
        raise InputError(f"expected an instance, a solution or a result, got {item!r:.60}")
    ending = ending_of(path, item.problem, not isinstance(item, Instance))
    if isinstance(item, Solution) and getattr(instance, "problem", None) == item.problem:
        item = item.fitted_to(instance)
    if ending == ".json":
        write_text(path, to_json(item))
    elif isinstance(item, Instance):
        _save_instance(item, path, ending)
    elif instance is None:
        raise InputError(f"{path}: this format needs the plan's instance: save(plan, path, instance)")
    elif ending == ".html":
        result, plan = (item, item.solution) if isinstance(item, Result) else (None, item)
        write_text(path, page(instance, fitting_solution(instance, plan), result))
    elif isinstance(item, Result):
        _save_plan(instance, item.solution, path, ending, item.seconds)
    else:
        _save_plan(instance, item, path, ending, 0.0)


def _save_instance(instance: Any, path: PathLike, ending: str) -> None:
    if ending == ".xlsx":
        write_workbook(path, to_tables(instance))
    elif ending == ".csv":
        write_csv(path, [row for table in to_tables(instance).values() for row in ([], *table)][1:])
    else:
        with located(path):
            text = INSTANCE_TEXTS[instance.problem][ending](instance)
        write_text(path, text)


def _save_plan(instance: Any, plan: Any, path: PathLike, ending: str, seconds: float) -> None:
    problem = problem_of(instance)
    solution: Any = fitting_solution(instance, plan)
    stops, verdict = problem.stops(instance, solution), problem.check(instance, solution)
    body = [[round(v, 6) if isinstance(v, float) else v for v in stop.values()] for stop in stops]
    rows: Any = [list(stops[0]), *body] if stops else []
    if ending == ".xlsx":
        about = [[line] for line in instance.reading.splitlines()]
        write_workbook(path, {"plan": rows} | ({"input": about} if about else {}))
    elif ending == ".csv":
        write_csv(path, rows)
    elif ending == ".res":
        write_text(path, cordeau_solution(solution, verdict.objective, stops))
    else:
        with located(path):
            if ending == ".txt":
                text = dimacs_solution(instance, solution, verdict, seconds)
            else:
                text = vrplib_solution(solution, verdict.objective)
        write_text(path, text)


def plan_table(instance: Instance, solution: Any) -> "pd.DataFrame":
    """A plan stop by stop, with the places' names and the problem's times, loads and stocks."""
    import pandas as pd

    return pd.DataFrame(problem_of(instance).stops(instance, fitting_solution(instance, solution)))
