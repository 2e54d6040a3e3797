"""Figures of multi-depot plans."""

from matplotlib.axes import Axes

from irpkit.problems.mdvrp.model import Instance, Solution
from irpkit.viz.maps import draw_paths, draw_places
from irpkit.viz.style import colour


def _paths(instance: Instance, solution: Solution) -> list[list[int]]:
    offset = len(instance.depots) - 1
    return [[r.depot - 1, *(offset + c for c in r.customers), r.depot - 1] for r in solution.routes]


def routes(instance: Instance, solution: Solution, ax: Axes | None) -> Axes:
    ax, paths = draw_places(instance, ax), _paths(instance, solution)
    draw_paths(ax, instance, paths, [colour(index) for index in range(len(paths))])
    return ax


VIEWS = {"routes": routes}
