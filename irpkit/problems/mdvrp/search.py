"""Our solver: the shared ruin and recreate, with overload and lateness at adaptive prices."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from irpkit.core.geometry import Array
from irpkit.core.jit import inline, kernel, table
from irpkit.core.records import setting
from irpkit.core.routes import Routes, commit, keep
from irpkit.core.run import Run, Slice
from irpkit.core.search import (
    REPRICE_EVERY,
    SLACK,
    RoutingParameters,
    Search,
    attempt,
    new_search,
    repriced,
)
from irpkit.problems.mdvrp.model import Instance
from irpkit.problems.mdvrp.plan import Rules, decode, empty_plan, overload

STRICT = 1e4  # factor on the prices for the first plan, which is then feasible if the fleet allows

TALLY = [(name, "f8") for name in ("length", "best", "wanted")]
TALLY += [(name, "i8") for name in ("overloaded", "late", "fitted", "punctual")]


@dataclass(frozen=True, kw_only=True)
class SearchParameters(RoutingParameters):
    feasible_share: float = setting(
        0.5, "Share of time without overload, and without lateness", low=0.05, high=0.95
    )


def search(instance: Instance, parameters: SearchParameters, run: Run) -> None:
    plan, rules = empty_plan(instance)
    nodes = plan.nodes[: len(instance.customers)]
    orders = [np.zeros(len(nodes)), *4 * [-nodes["demand"]]]
    if rules.windows:
        orders += 2 * [nodes["due"] - nodes["ready"]] + [nodes["ready"], -nodes["due"]]
    work, tally = new_search(plan, rules, parameters, run.seed, orders), table(1, TALLY)
    tally["best"], tally["wanted"] = math.inf, parameters.feasible_share * REPRICE_EVERY
    rules.prices["load"] *= STRICT
    rules.prices["warp"] *= STRICT
    for part in run.slices():
        run.iteration = anneal(plan, rules, work, tally, part)
        run.offer(tally["best"][0], partial(decode, work.best.copy(), rules))


@kernel
def anneal(plan: Routes, rules: Rules, work: Search, tallies: Array, part: Slice) -> int:
    tally, prices = tallies[0], rules.prices[0]
    for iteration in range(part.start, part.end):
        if attempt(plan, rules, work, part, iteration):
            accept(plan, rules, work, tally)
        tally.fitted += tally.overloaded == 0
        tally.punctual += tally.late == 0
        if iteration % REPRICE_EVERY == 0:
            relief = STRICT if iteration == 0 else 1.0
            prices.load = repriced(prices.load / relief, tally.fitted >= tally.wanted)
            prices.warp = repriced(prices.warp / relief, tally.punctual >= tally.wanted)
            tally.fitted = tally.punctual = 0
        if tally.best <= part.target:
            return iteration + 1
    return part.end


@inline
def accept(plan: Routes, rules: Rules, work: Search, tally: Any) -> None:
    for index in range(plan.counts[0].touched):
        new, old = plan.routes[plan.touched[index]], plan.saved_routes[plan.touched[index]]
        tally.length += new.length - old.length
        tally.overloaded += overload(rules, new.load) > SLACK
        tally.overloaded -= overload(rules, old.load) > SLACK
        tally.late += new.warp > SLACK
        tally.late -= old.warp > SLACK
    commit(plan)
    if tally.overloaded == 0 and tally.late == 0 and tally.length < tally.best - SLACK:
        tally.best = tally.length
        keep(plan, work.best)
