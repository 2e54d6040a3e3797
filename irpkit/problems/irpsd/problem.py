"""The registry's entry for irpsd."""

from functools import partial

from irpkit.core.bare_routes import from_visits
from irpkit.core.deliveries import from_stops, stops
from irpkit.core.problem import Method, Problem
from irpkit.policies.methods import with_policies
from irpkit.problems.irpsd.bounds import bound
from irpkit.problems.irpsd.check import check
from irpkit.problems.irpsd.drops import best_drops
from irpkit.problems.irpsd.exact import exact
from irpkit.problems.irpsd.generate import Recipe, generate
from irpkit.problems.irpsd.model import Instance, Solution
from irpkit.problems.irpsd.obstacle import obstacle
from irpkit.problems.irpsd.paper.bound import BoundParameters, lr2
from irpkit.problems.irpsd.paper.method import PaperParameters, paper
from irpkit.problems.irpsd.paper.milp import MilpParameters, milp
from irpkit.problems.irpsd.search import SearchParameters, search

KNOWN_DEMAND = Problem(
    instance=Instance,
    solution=Solution,
    check=check,
    stops=stops,
    from_stops=partial(from_stops, Solution),
    from_visits=partial(from_visits, Solution, best_drops),
    obstacle=obstacle,
    recipe=Recipe,
    generate=generate,
    methods={
        "search": Method(search, SearchParameters, starts=True),
        "paper": Method(paper, PaperParameters, seconds=None),
        "exact": Method(exact, seconds=60, counts_iterations=False, starts=True),
    },
    bounds={
        "best": Method(bound, counts_iterations=False),
        "paper": Method(lr2, BoundParameters),
        "milp": Method(milp, MilpParameters, seconds=60, counts_iterations=False),
    },
    tiny=1,
    compiling=3,
)
PROBLEM = with_policies(KNOWN_DEMAND)
