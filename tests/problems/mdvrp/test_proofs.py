"""Bounds and proofs against optima that share no code with them, on instances large enough for cuts."""

import math
from functools import cache

import numpy as np
import pytest
from enumeration import cost_proven, with_closed_roads, with_random_matrix

import irpkit
from irpkit.core.run import Budget, Run
from irpkit.problems.mdvrp.bounds import bound
from irpkit.proofs.labelling import Labeller


def optimum(instance):
    """The cheapest route through each set from each depot, and then the cheapest split into such sets."""
    count, depots, distance = len(instance.customers), len(instance.depots), cache(instance.distance)
    plans = np.full(1 << count, math.inf)
    plans[0], everything = 0, np.arange(1 << count)
    for home, depot in enumerate(instance.depots):
        routes, layer = {}, {(0, home): [(0.0, depot.ready, 0.0)]}
        while layer:
            following = {}
            for (visited, here), states in layer.items():
                soonest = math.inf
                for cost, time, load in sorted(states):
                    if time >= soonest:
                        continue
                    soonest, back = time, distance(here, home)
                    if visited and time + back <= instance.closing(depot):
                        routes[visited] = min(routes.get(visited, math.inf), cost + back)
                    for index, c in enumerate(instance.customers):
                        arc = distance(here, depots + index)
                        fits = load + c.demand <= instance.capacity and time + arc <= (c.due or 1e9)
                        if fits and not visited >> index & 1:
                            state = cost + arc, max(time + arc, c.ready) + c.service, load + c.demand
                            following.setdefault((visited | 1 << index, depots + index), []).append(state)
            layer = following
        for _ in range(depot.vehicles):
            before = plans.copy()
            for visited, cost in routes.items():
                others = everything[everything & visited == 0]
                plans[others | visited] = np.minimum(plans[others | visited], before[others] + cost)
    return plans[-1]


def awkward(seed):
    """Asymmetric, with closed roads, zero demands, windows, a horizon and a tight fleet, in any mix."""
    rng = np.random.default_rng(seed)
    count, depots = rng.integers(6, 10), rng.integers(1, 4)
    instance = irpkit.generate(
        "mdvrp",
        seed=seed,
        style="cordeau",
        customers=count,
        depots=depots,
        capacity=rng.choice([30, 40, 60]),
        horizon=rng.choice([0, 300, 450]),
        window=[None, None, 150][rng.integers(3)],
    )
    empty = rng.random(count) < rng.choice([0, 0, 0.3])
    customers = [c.replace(demand=0) if no else c for c, no in zip(instance.customers, empty, strict=True)]
    needed = math.ceil(sum(c.demand for c in customers) / instance.capacity / depots)
    instance = instance.replace(customers=customers, vehicles=max(1, needed) + rng.choice([0, 0, 1, 3]))
    instance = with_random_matrix(instance, seed, 70) if seed % 2 else instance
    return with_closed_roads(instance, seed, 0.15) if seed % 3 == 0 else instance


@pytest.mark.parametrize("first", range(0, 200, 50))
def test_no_bound_passes_the_optimum_and_exact_finds_it(first, monkeypatch):
    """Short memories, no first plan or a poor one, and cuts on every list make each part do its work."""
    monkeypatch.setattr("irpkit.proofs.pricing.Labeller", lambda distance, _: Labeller(distance, 3))
    monkeypatch.setattr("irpkit.proofs.closing.FEW_ROUTES", 20)
    shares = []
    for seed in range(first, first + 50):
        best = optimum(instance := awkward(seed))
        assert cost_proven(instance, min(1, len(instance.customers) % 3)) == pytest.approx(best), seed
        if best < math.inf:
            shares.append(irpkit.bound(instance).value / best)
            assert shares[-1] <= 1 + 1e-8, seed
    assert len(shares) > 20 and np.median(shares) > 0.995


def test_a_gap_too_wide_to_list_is_narrowed_with_the_generated_routes(monkeypatch):
    monkeypatch.setattr("irpkit.problems.mdvrp.exact.search", lambda *_: None)
    monkeypatch.setattr("irpkit.proofs.closing.MOST_LISTED", 15)
    proven = 0
    for seed in range(1, 60, 3):
        if (best := optimum(instance := awkward(seed))) < math.inf:
            result = irpkit.solve(instance, "exact", progress=False)
            assert result.status != "rejected" and result.bound <= best + 1e-6, seed
            proven += result.status == "optimal" and result.objective == pytest.approx(best)
    assert proven >= 10


def test_many_customers_without_demand_get_a_close_bound():
    instance = irpkit.generate("mdvrp", seed=1, customers=25, depots=1, capacity=200, horizon=0, vehicles=9)
    customers = [c if n % 4 else c.replace(demand=0) for n, c in enumerate(instance.customers)]
    found = irpkit.solve(instance := instance.replace(customers=customers), iterations=3000).objective
    assert 0.98 * found <= irpkit.bound(instance, seconds=60).value <= found + 1e-6


def test_a_bound_that_is_stopped_later_is_no_lower():
    """The run is stopped at its n-th look at the clock."""
    instance, bounds = irpkit.generate("mdvrp", seed=2, customers=30, depots=2, capacity=200), []
    for looks in (5, 30, 60, 100, 200, 400):
        left = iter(range(looks))
        run = Run(Budget(), lambda run, left=left: next(left, None) is None and run.stop.set())
        bound(instance, None, run)
        bounds.append(run.bound)
    assert (
        bounds == sorted(bounds)
        and bounds[0] < bounds[-1] <= irpkit.solve(instance, "exact").objective + 1e-6
    )
