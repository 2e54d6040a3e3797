"""Routes without quantities get the best ones, for irp and irpsd."""

import math
from itertools import pairwise, product

import numpy as np
import pytest
from enumeration import small_irp
from scipy.optimize import linprog

import irpkit
from irpkit import InputError
from irpkit.problems.irp import Route, Solution, drops
from irpkit.problems.irp.check import check

both = pytest.mark.parametrize("problem", ["irp", "irpsd"])


def bare(routes):
    return [{"period": route.period, "customers": route.customers} for route in routes]


def random_routes(instance, rng, most_stops):
    visits = list(product(range(1, instance.periods + 1), range(1, len(instance.customers) + 1)))
    routes = {}
    for period, customer in rng.permutation(visits)[:most_stops].tolist():
        routes.setdefault((period, rng.integers(instance.vehicles)), []).append(customer)
    return [{"period": period, "customers": customers} for (period, _), customers in routes.items()]


def cheapest_by_enumeration(instance, routes):
    """The checker's least cost over all whole quantities that fit a tank and a vehicle."""
    choices = []
    for route in routes:
        tanks = (range(int(instance.customers[number - 1].capacity) + 1) for number in route["customers"])
        fitting = (each for each in product(*tanks) if sum(each) <= instance.capacity)
        choices.append([Route(**route, quantities=each) for each in fitting])
    verdicts = (check(instance, Solution(routes=plan)) for plan in product(*choices))
    return min((each.objective for each in verdicts if each.feasible), default=math.inf)


def losing_some(instance, rng):
    """Most customers may lose sales, and many of them open below their minimum stock."""
    customers = [
        each.replace(shortage_cost=rng.choice([0.3, 5, 40]), min_inventory=rng.choice([0, 0.5, 2]))
        if rng.random() < 0.7
        else each
        for each in instance.customers
    ]
    return instance.replace(customers=customers)


@pytest.mark.parametrize("losing", [False, True])
def test_irp_gets_the_cheapest_of_all_whole_quantities(losing):
    feasible = []
    for seed in range(50):
        rng = np.random.default_rng(seed)
        instance = losing_some(small_irp(seed), rng) if losing else small_irp(seed)
        routes = random_routes(instance, rng, 3)
        verdict = irpkit.check(instance, routes)
        cost = verdict.objective if verdict.feasible else math.inf
        assert cost == pytest.approx(cheapest_by_enumeration(instance, routes)), seed
        feasible.append(verdict.feasible)
    assert 10 < sum(feasible) < 45


def test_irp_rounds_to_feasible_quantities_if_branching_runs_out_of_time(monkeypatch):
    instance = irpkit.generate("irp", customers=12, seed=3)
    routes = bare(irpkit.solve(instance, iterations=200).solution.routes)
    halved = [c.replace(demand=c.demand[0] - 0.3, shortage_cost=9) for c in instance.customers[::2]]
    customers = list(instance.customers)
    customers[::2] = halved
    instance = instance.replace(customers=customers)
    best = irpkit.check(instance, routes)
    monkeypatch.setattr(drops, "_branched", lambda *_: None)
    rounded = irpkit.check(instance, routes)
    assert best.feasible and rounded.feasible
    assert best.objective < rounded.objective < 1.1 * best.objective


def irpsd_by_scipy(instance, routes):
    """A dense program, in which each stock is written out as a sum of drops and lost sales."""
    stops, costs, constant = [], [], 0.0
    for index, route in enumerate(routes):
        arcs = [instance.distance(*arc) for arc in pairwise((0, *route["customers"]))]
        stops += [(index, route["period"] - 1, customer) for customer in route["customers"]]
        costs += np.cumsum(arcs).tolist()
        constant += instance.fixed_cost[route["period"] - 1]
        constant += instance.return_factor * instance.distance(route["customers"][-1], 0)
    bounds = [(instance.min_drop, None)] * len(stops)
    for (number, customer), period in product(enumerate(instance.customers, 1), range(instance.periods)):
        stops.append((-1, period, number))
        costs.append(customer.shortage_cost or 0)
        bounds.append((0, customer.demand[period] if customer.shortage_cost else 0))
    on_route, when, who = np.array(stops).T
    rows = [1.0 * (on_route == index) for index in range(len(routes))]
    limits = [instance.capacity] * len(routes)
    for (number, customer), period in product(enumerate(instance.customers, 1), range(instance.periods)):
        added = 1.0 * ((who == number) & (when <= period))
        left = customer.inventory - sum(customer.demand[: period + 1])
        rows += [-added, added * ((when < period) | (on_route >= 0))]
        limits += [left, customer.capacity - left - customer.demand[period]]
        costs = costs + customer.holding_cost[period] * added
        constant += customer.holding_cost[period] * left
    answer = linprog(costs, rows, limits, bounds=bounds)
    return constant + answer.fun if answer.success else math.inf


@pytest.mark.parametrize("scale", [1, 10**5])
def test_irpsd_gets_the_optimum_of_an_independent_program(scale):
    sizes = {
        "capacity": (500, 900),
        "demand": (50, 400),
        "tank_capacity": (400, 800),
        "inventory": (0, 400),
    }
    recipe = {name: (scale * low, scale * high) for name, (low, high) in sizes.items()}
    feasible = []
    for seed in range(24):
        rng = np.random.default_rng(seed)
        instance = irpkit.generate("irpsd", customers=3, periods=3, seed=seed, **recipe)
        min_drop = scale * rng.choice([1, 60, 250])
        instance = instance.replace(vehicles=3, min_drop=min_drop, shortage_cost=[None, 8][seed % 2])
        routes = random_routes(instance.replace(vehicles=2), rng, 8)
        routes.append({"period": 1, "customers": [2]})  # which often splits a delivery
        verdict = irpkit.check(instance, routes)
        cost = verdict.objective if verdict.feasible else math.inf
        assert cost == pytest.approx(irpsd_by_scipy(instance, routes)), seed
        feasible.append(verdict.feasible)
    assert 6 < sum(feasible) < 22


@both
def test_every_form_of_a_start_gets_quantities_at_least_as_good_as_the_searchs(problem):
    instance = irpkit.generate(problem, customers=15, seed=1)
    good = irpkit.solve(instance, iterations=3000)
    routes = good.solution.routes
    by_period = [[r.customers for r in routes if r.period == t + 1] for t in range(instance.periods)]
    cost = irpkit.check(instance, by_period).objective
    assert cost <= good.objective + 1e-6
    for start in (by_period, bare(routes), {"routes": bare(routes)}):
        result = irpkit.solve(instance, iterations=1, start=start)
        assert result.objective <= result.details["start_objective"] == pytest.approx(cost)
    assert irpkit.sweep([instance], iterations=1, start=by_period, jobs=1).start_objective[0] == cost


@both
def test_routes_that_no_quantities_make_feasible_are_repaired(problem):
    instance = irpkit.generate(problem, customers=40, seed=1)
    routes = bare(irpkit.solve(instance, iterations=10_000).solution.routes)
    start = [route | {"customers": [c for c in route["customers"] if c != 7]} for route in routes]
    violations = irpkit.check(instance, start).violations
    assert {(each.kind, each.place) for each in violations} == {("shortage", ("customer", 7))}
    result = irpkit.solve(instance, iterations=50, start=start)
    assert result.details["start_objective"] is None
    assert result.objective < irpkit.solve(instance, iterations=50).objective
    assert irpkit.solve(instance, iterations=50, start=[[], [[]]]).feasible


@both
@pytest.mark.parametrize(
    ("start", "words"),
    [
        (
            [[1, 2], [3]],
            r"periods\[1\]\[1\]: expected a list, got 1. Give a list of routes for each period",
        ),
        ([[[1, 2.5]]], r"periods\[1\]\[1\]\[2\]: expected a whole number"),
        ([[[1], [2, 99]]], "route 2 names customer 99"),
        ([[[0]]], "names customer 0"),
        (20 * [[]] + [[[1]]], "names period 21"),
        ([{"customers": [1]}], r"routes\[1\]: the key 'period' is missing"),
        ([{"period": 1, "customers": [1], "quantity": [1]}], "unknown key 'quantity'"),
        (
            [{"period": 1, "customers": [1], "quantities": [5]}, {"period": 2, "customers": [1]}],
            "route 2 has no quantities, but route 1 has",
        ),
    ],
)
def test_a_bad_start_is_named(problem, start, words):
    with pytest.raises(InputError, match=f"start: .*{words}"):
        irpkit.solve(irpkit.generate(problem, customers=5), start=start)
