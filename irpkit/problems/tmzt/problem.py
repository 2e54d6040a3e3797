"""The registry's entry for tmzt."""

from irpkit.core.problem import Method, Problem
from irpkit.problems.tmzt.bounds import bound
from irpkit.problems.tmzt.check import check
from irpkit.problems.tmzt.exact import exact
from irpkit.problems.tmzt.generate import Recipe, generate
from irpkit.problems.tmzt.model import Instance, Solution
from irpkit.problems.tmzt.obstacle import obstacle
from irpkit.problems.tmzt.paper.method import paper
from irpkit.problems.tmzt.paper.parameters import PaperParameters
from irpkit.problems.tmzt.search import DecompositionParameters, SearchParameters, decomposition, search
from irpkit.problems.tmzt.stops import from_paths, from_stops, stops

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
        "paper": Method(paper, PaperParameters, seconds=300),
        "decomposition": Method(decomposition, DecompositionParameters),
        "exact": Method(exact, seconds=60, counts_iterations=False, starts=True),
    },
    bounds={"best": Method(bound, counts_iterations=False)},
    compiling=9,
)
