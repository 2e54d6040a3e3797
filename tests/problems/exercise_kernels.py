"""Run every method of a problem on small and odd instances. A test runs it with bounds checking."""

import sys
from contextlib import suppress

import numpy as np
from rich_mixes import Mix, as_route

import irpkit
from irpkit.core.distances import distance_matrix
from irpkit.heuristics.selection import INSERTIONS, REMOVALS
from irpkit.problems.registry import problem_named

RECIPES = {
    "mdvrp": [{"customers": 40, "window": 30}, {"customers": 30, "depots": 1}],
    "irpsd": [{"customers": 15}, {"customers": 12, "capacity": (3000, 3000), "min_drop": 7.5}],
    "tmzt": [{"customers": 60, "supply_points": 5, "day": 2000}, {"customers": 9, "waiting_stations": 0}],
    "petrol": [{"customers": 12, "compartments": 3, "max_trips": 2}, {"customers": 9, "max_trips": 1}],
    "irp": [{"customers": 40, "vehicles": 9, "periods": 14}, {"customers": 15, "policy": "order up to"}],
    "minmax": [{"customers": 24, "vehicles": 2}, {"customers": 3, "vehicles": 5}],
    "rich": [{"customers": 30}],
}

everyone = irpkit.removal(lambda plan, centre: 2 * [*range(len(plan.route))], compiled=False)
last = irpkit.insertion(lambda plan, waiting: waiting.customers[-1], compiled=False, name="last")
all_visits = irpkit.removal(lambda plan, centre: np.argwhere(plan.stock >= 0), name="all", compiled=False)
IRP_REMOVALS = ["default", "strings", "related", "random", "route", "swap", everyone, all_visits]
problem = sys.argv[1]
for recipe in [{"customers": 1}, {"customers": 2}, {"customers": 6}, *RECIPES[problem]]:
    instance = irpkit.generate(problem, **recipe)
    if problem == "irp" and recipe["customers"] in (6, 40):
        instance = instance.replace(depot=instance.depot.replace(inventory=0))
    for name, method in problem_named(problem).methods.items():
        given = irpkit.redraw(instance, 0, noise=0.5).replace(shortage_cost=2) if method.plans else instance
        result = irpkit.solve(given, name, iterations=3000, seconds=0.5)
        assert result.status != "rejected", result
    if other := irpkit.solve(irpkit.generate(problem, seed=1, **recipe), iterations=300).solution:
        with suppress(irpkit.InputError):  # its places may not exist here
            irpkit.solve(instance, iterations=300, start=2 * other.routes[1:])
    if problem in ("mdvrp", "minmax", "tmzt", "rich"):
        for rule in ("record-to-record", irpkit.acceptance(lambda move: True, compiled=False)):
            setting = {"removals": [*REMOVALS, everyone], "weights": "adaptive", "acceptance": rule}
            irpkit.solve(instance, iterations=300, removed=100, **setting)
        irpkit.solve(instance, iterations=60, insertions=[*INSERTIONS, last], **setting)
    if problem == "irp":
        for rule in ("record-to-record", irpkit.acceptance(lambda move: True, compiled=False)):
            setting = {"removals": IRP_REMOVALS, "weights": "adaptive", "acceptance": rule}
            irpkit.solve(instance, iterations=200, removed=100, **setting)
    if problem == "mdvrp":
        irpkit.solve(instance.replace(max_duration=400), iterations=300, descent=1)
        tabulated = instance.replace(metric="matrix", matrix=distance_matrix(instance).tolist())
        irpkit.solve(tabulated, iterations=300, descent=1)
    if problem == "minmax":
        irpkit.solve(instance, "paper", us="standard", seconds=0.2)
        stops = [{"x": each.x, "y": each.y, "service": 0.1} for each in instance.customers]
        irpkit.solve(instance.replace(customers=stops), iterations=6000, exchanges=100)
        irpkit.solve(instance.replace(capacity=3200), "exact", seconds=0.3)
    for method in problem_named(problem).bounds:
        irpkit.bound(instance, method, seconds=0.3)
if problem == "irp":
    irpkit.solve(irpkit.generate(problem, customers=3100, periods=3, vehicles=40), iterations=300)
if problem == "rich":
    for seed in range(50):
        mix = Mix(seed, (1, 2, 5, 7, 25)[seed % 5], with_rules=seed % 2)
        start = [as_route(*route) for route in 2 * mix.random_routes()]
        for name, options in (
            ("search", {}),
            ("search", {"start": start, "removals": REMOVALS, "insertions": INSERTIONS}),
            ("exact", {}),
        ):
            with suppress(irpkit.InfeasibleError):
                result = irpkit.solve(mix.instance, name, iterations=500, seconds=0.1, **options)
                assert result.status != "rejected", (seed, result)
if problem == "mdvrp":
    large = irpkit.generate(problem, customers=1000, style="cordeau")
    irpkit.solve(large, iterations=3000, threads=2, removals=REMOVALS, insertions=INSERTIONS)
