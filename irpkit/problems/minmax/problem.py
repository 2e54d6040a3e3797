"""The registry's entry for minmax."""

from irpkit.core.problem import Method, Problem
from irpkit.problems.minmax.bounds import bound
from irpkit.problems.minmax.check import check
from irpkit.problems.minmax.exact import exact
from irpkit.problems.minmax.generate import Recipe, generate
from irpkit.problems.minmax.model import Instance, Solution
from irpkit.problems.minmax.obstacle import obstacle
from irpkit.problems.minmax.paper.bound import LagrangianParameters, lagrangian
from irpkit.problems.minmax.paper.method import PaperParameters, paper
from irpkit.problems.minmax.paper.milp import milp
from irpkit.problems.minmax.search import SearchParameters, search
from irpkit.problems.minmax.stops import from_paths, from_stops, stops

PROBLEM = Problem(
    instance=Instance,
    solution=Solution,
    check=check,
    stops=stops,
    from_stops=from_stops,
    from_paths=from_paths,
    obstacle=obstacle,
    recipe=Recipe,
    generate=generate,
    methods={
        "search": Method(search, SearchParameters, starts=True),
        "paper": Method(paper, PaperParameters, seconds=60),
        "milp": Method(milp, seconds=60, counts_iterations=False),
        "exact": Method(exact, seconds=60, counts_iterations=False, starts=True),
    },
    bounds={
        "best": Method(bound, counts_iterations=False),
        "paper": Method(lagrangian, LagrangianParameters),
    },
    compiling=7,
)
