"""Optimal plans: take a plan from `search`, and close the gap between it and the bound."""

from irpkit.core.records import Record
from irpkit.core.run import Run
from irpkit.problems.mdvrp.arrays import duration_limit
from irpkit.problems.mdvrp.bounds import relax
from irpkit.problems.mdvrp.model import Instance, Route, Solution
from irpkit.problems.mdvrp.search import SearchParameters, search
from irpkit.proofs.closing import close
from irpkit.proofs.network import Routes


def exact(instance: Instance, parameters: Record, run: Run) -> None:
    def found(chosen: Routes) -> None:
        homes = enumerate(chosen.fleets.tolist())
        plan = Solution(routes=tuple(Route(depot=home + 1, customers=chosen.path(i)) for i, home in homes))
        run.offer(chosen.costs.sum(), lambda: plan)

    with run.stage(0.15, iterations=20 * len(instance.customers) ** 2):
        search(instance, SearchParameters(), run)
    if cover := relax(instance, run):
        close(cover, duration_limit(instance), run, found)
