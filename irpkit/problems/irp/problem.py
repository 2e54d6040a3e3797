"""The registry's entry for irp."""

from dataclasses import replace
from functools import partial

from irpkit.core.bare_routes import from_visits
from irpkit.core.deliveries import from_stops, stops
from irpkit.core.problem import Method, Problem
from irpkit.policies.methods import with_policies
from irpkit.problems.irp.baseline import BaselineParameters, baseline
from irpkit.problems.irp.bounds import bound
from irpkit.problems.irp.check import check
from irpkit.problems.irp.drops import best_drops
from irpkit.problems.irp.exact import exact
from irpkit.problems.irp.generate import Recipe, generate
from irpkit.problems.irp.model import Instance, Solution
from irpkit.problems.irp.obstacle import obstacle
from irpkit.problems.irp.policies import RECORDS
from irpkit.problems.irp.search import SearchParameters, search, uses_pattern


def borrowed(instance: Instance) -> str | None:
    return "mdvrp" if uses_pattern(instance) else None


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
        "search": Method(search, SearchParameters, starts=True, loses_sales=True, borrows=borrowed),
        "baseline": Method(baseline, BaselineParameters, seconds=60, counts_iterations=False),
        "exact": Method(exact, seconds=60, counts_iterations=False, starts=True, borrows=borrowed),
    },
    bounds={"best": Method(bound, counts_iterations=False)},
    tiny=1,
    compiling=10,
)
# A policy's minimum stocks hold its safety stocks, which are for sale and worth restoring.
PLANNER = replace(KNOWN_DEMAND.methods["search"], function=partial(search, safety_stocks=True))
PROBLEM = with_policies(KNOWN_DEMAND, RECORDS, search=PLANNER)
