"""The registry's entry for mdvrp."""

from irpkit.core.problem import Method, Problem
from irpkit.problems.mdvrp.bounds import bound
from irpkit.problems.mdvrp.check import check
from irpkit.problems.mdvrp.exact import exact
from irpkit.problems.mdvrp.generate import Recipe, generate
from irpkit.problems.mdvrp.model import Instance, Solution
from irpkit.problems.mdvrp.obstacle import obstacle
from irpkit.problems.mdvrp.paper.method import paper
from irpkit.problems.mdvrp.paper.parameters import PaperParameters
from irpkit.problems.mdvrp.search import SearchParameters, search
from irpkit.problems.mdvrp.stops import from_paths, from_stops, stops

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
        "paper": Method(paper, PaperParameters, seconds=30),
        "exact": Method(exact, seconds=60, counts_iterations=False, starts=True),
    },
    bounds={"best": Method(bound, counts_iterations=False)},
    compiling=17,
)
