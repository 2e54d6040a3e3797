"""Drawing a plan of any problem. `viz/<problem>.py` lists the problem's views in `VIEWS`."""

from importlib import import_module
from typing import Any

from matplotlib.axes import Axes

from irpkit.core.errors import unknown
from irpkit.core.model import Instance
from irpkit.problems.plans import fitting_solution
from irpkit.problems.registry import problem_of
from irpkit.viz.maps import draw_places
from irpkit.viz.style import plain


def views(problem: str) -> dict[str, Any]:
    return import_module(f"irpkit.viz.{problem}").VIEWS


def plot(
    instance: Instance,
    solution: Any = None,
    ax: Axes | None = None,
    *,
    view: str = "routes",
    **options: Any,
) -> Axes:
    """Draw a plan, or the places alone. The problem's manual page lists its views."""
    problem = problem_of(instance)
    known = views(problem.name)
    if view not in known:
        raise unknown(f"{problem.name} view", view, known)
    title = instance.name
    if title.startswith("generated-"):  # the generator's name for it is no title
        title = f"{len(instance.groups()['customer']):,} generated customers"
    if solution is None:
        ax = draw_places(instance, ax)
    else:
        solution = fitting_solution(instance, solution)
        verdict = problem.check(instance, solution)
        ax = known[view](instance, solution, ax, **options)
        title += f": objective {verdict.objective:,.2f}" if verdict.feasible else ": infeasible plan"
    ax.set_title(plain(title), fontsize=11)
    return ax
