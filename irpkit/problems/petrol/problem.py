"""The registry's entry for petrol."""

from irpkit.core.problem import Method, Problem
from irpkit.problems.petrol.bounds import bound
from irpkit.problems.petrol.check import check
from irpkit.problems.petrol.exact import exact
from irpkit.problems.petrol.generate import Recipe, generate
from irpkit.problems.petrol.model import Instance, Solution
from irpkit.problems.petrol.obstacle import obstacle
from irpkit.problems.petrol.paper.method import PaperParameters, paper
from irpkit.problems.petrol.paper.milp import MilpParameters, milp
from irpkit.problems.petrol.search import SearchParameters, search
from irpkit.problems.petrol.stops import from_stops, stops

PROBLEM = Problem(
    instance=Instance,
    solution=Solution,
    check=check,
    stops=stops,
    from_stops=from_stops,
    obstacle=obstacle,
    recipe=Recipe,
    generate=generate,
    methods={
        "search": Method(search, SearchParameters, starts=True),
        "paper": Method(paper, PaperParameters, seconds=300, repeats=False),
        "milp": Method(milp, MilpParameters, seconds=60, counts_iterations=False),
        "exact": Method(exact, seconds=60, counts_iterations=False, starts=True),
    },
    bounds={"best": Method(bound, counts_iterations=False)},
    tiny=1,
    compiling=2,
)
