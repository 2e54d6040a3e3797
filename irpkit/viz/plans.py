"""Drawing a plan of any problem. `viz/<problem>.py` lists the problem's views in `VIEWS`."""

from importlib import import_module
from typing import Any

from matplotlib.axes import Axes

from irpkit.core.errors import unknown
from irpkit.core.outside import customers_in
from irpkit.problems.plans import fitting_solution
from irpkit.problems.registry import as_instance, definitions, problem_of
from irpkit.viz.maps import draw_places
from irpkit.viz.outside import views_of
from irpkit.viz.style import plain


def views(problem: str) -> dict[str, Any]:
    if definition := definitions().get(problem):
        return views_of(definition)
    return import_module(f"irpkit.viz.{problem}").VIEWS


def plot(
    instance: Any,
    solution: Any = None,
    ax: Axes | None = None,
    *,
    view: str = "routes",
    **options: Any,
) -> Axes:
    """Draw a plan, as a map of its routes or in another view.

    instance: of any problem.
    solution: a result, a solution or a list of routes, feasible or not. Without it, the places are drawn.
    ax: the matplotlib Axes to draw on; by default those of a new figure.
    view: "routes" for any problem. mdvrp also has "links" and "sharing"; minmax "gantt", "tanks" and
        "loads"; tmzt "timeline"; petrol "gantt"; irpsd "stocks" and "costs"; irp those two and "loads"; and
        rich "gantt", "loads" and "costs". A problem of your own has those that it was registered with.
    **options: of the view. "routes" takes a `period` for irp and irpsd, and for tmzt a `vehicle` whose
        whole day is drawn. "links" takes an `other` plan to compare with, and "sharing" its `border`.

    Returns the Axes. Raises InputError for an unknown view, or a plan that names places the instance lacks.

    >>> instance = irpkit.load("p12")
    >>> irpkit.plot(instance, irpkit.solve(instance, iterations=100)).get_title()
    'p12: objective ...'
    """
    instance = as_instance(instance)
    problem = problem_of(instance)
    known = views(problem.name)
    if view not in known:
        raise unknown(f"{problem.name} view", view, known)
    title = instance.name
    if title.startswith("generated-") and not problem.definition:  # our generators' names are no titles
        title = f"{customers_in(instance):,} generated customers"
    if solution is None:
        ax = draw_places(instance, ax)
    else:
        solution = fitting_solution(instance, solution)
        verdict = problem.check(instance, solution)
        ax = known[view](instance, solution, ax, **options)
        title += f": objective {verdict.objective:,.2f}" if verdict.feasible else ": infeasible plan"
    if not (problem.definition and view in problem.definition.views and ax.get_title()):
        ax.set_title(plain(title), fontsize=11)
    return ax
