"""Optima by trying everything, with nothing but the checkers."""

import math
from contextlib import suppress
from functools import cache
from importlib import import_module
from itertools import pairwise, permutations, product
from unittest import mock

import numpy as np
from hypothesis import strategies as st

import irpkit


def partitions(items):
    if not items:
        yield []
        return
    for rest in partitions(items[1:]):
        yield [[items[0]], *rest]
        for index, block in enumerate(rest):
            yield [*rest[:index], [items[0], *block], *rest[index + 1 :]]


def route_sets(count):
    """Every way to put customers 1 to `count` on ordered routes."""
    for blocks in partitions(list(range(1, count + 1))):
        yield from product(*map(permutations, blocks))


def cheapest(instance, plans):
    verdicts = (irpkit.check(instance, plan) for plan in plans)
    return min((verdict.objective for verdict in verdicts if verdict.feasible), default=math.inf)


def with_random_matrix(instance, seed, longest):
    """The instance with distances that are neither symmetric nor metric."""
    size = len(instance.places)
    matrix = np.random.default_rng(seed).integers(0, longest, (size, size)) * (1 - np.eye(size))
    return instance.replace(metric="matrix", matrix=matrix)


def mdvrp_optimum(instance):
    depots = range(1, len(instance.depots) + 1)
    plans = (
        [{"depot": depot, "customers": route} for depot, route in zip(homes, routes, strict=True)]
        for routes in route_sets(len(instance.customers))
        for homes in product(depots, repeat=len(routes))
    )
    return cheapest(instance, plans)


@st.composite
def small_mdvrp(draw):
    seed = draw(st.integers(0, 10_000))
    instance = irpkit.generate(
        "mdvrp",
        seed=seed,
        style="cordeau",
        customers=draw(st.sampled_from([5, 5, 4, 2, 1])),
        depots=draw(st.integers(1, 2)),
        vehicles=draw(st.integers(1, 3)),
        capacity=draw(st.sampled_from([30, 45, 200])),
        horizon=draw(st.sampled_from([0, 250, 400])),
        window=draw(st.sampled_from([None, 30, 120])),
    )
    metric = draw(st.sampled_from(["euclidean", "rounded", "matrix"]))
    instance = instance.replace(max_duration=draw(st.sampled_from([None, None, 140, 220])))
    if metric == "matrix":
        return with_random_matrix(instance, seed, 80)
    return instance.replace(metric=metric)


@st.composite
def working_days(draw):
    """With a speed, opening hours that differ by depot, and perhaps closed roads."""
    instance, speed = draw(small_mdvrp()), draw(st.sampled_from([None, 0.01, 40, 40_000]))
    hour = 1 / (speed or 1)
    hours = st.sampled_from([(0, None), (0, 300), (20, None), (60, 500), (260, 900)])
    depots, customers = [], []
    for depot in instance.depots:
        ready, due = draw(hours)
        depots.append(depot.replace(ready=ready * hour, due=due and due * hour))
    for c in instance.customers:
        due = c.due and (c.due + 40) * hour
        customers.append(c.replace(ready=c.ready * hour, due=due, service=c.service * hour))
    limits = {name: (at := getattr(instance, name)) and at * hour for name in ("horizon", "max_duration")}
    instance = instance.replace(speed=speed, depots=depots, customers=customers, **limits)
    return with_closed_roads(instance, draw(st.integers(0, 99))) if draw(st.booleans()) else instance


def closing(instance, arcs):
    places = range(len(instance.places))
    matrix = [[None if (a, b) in arcs else instance.distance(a, b) for b in places] for a in places]
    return instance.replace(metric="matrix", matrix=matrix)


def with_closed_roads(instance, seed, share=0.25):
    closed = np.random.default_rng(seed).random(2 * [len(instance.places)]) < share
    return closing(instance, {(a, b) for a, b in np.argwhere(closed).tolist() if a != b})


def cost_found(instance, method, **options):
    try:
        result = irpkit.solve(instance, method, progress=False, **options)
    except irpkit.InfeasibleError:
        return math.inf
    assert result.status != "rejected", result.message
    return result.objective if result.feasible else math.inf


def cost_proven(instance, iterations=0):
    """The optimum that `exact` proves when its search makes only so many iterations, or is left out."""
    module = import_module(f"irpkit.problems.{instance.problem}.exact")
    search = module.search

    def start(instance, parameters, run):
        if iterations:
            with run.stage(1, iterations):
                search(instance, parameters, run)

    with mock.patch.object(module, "search", start), suppress(irpkit.InfeasibleError):
        result = irpkit.solve(instance, "exact", progress=False)
        assert result.status in ("optimal", "infeasible") or "closed road" in result.message, result
        return result.objective if result.feasible else math.inf
    return math.inf


def minmax_optimum(instance):
    sets = (routes for routes in route_sets(len(instance.customers)) if len(routes) <= instance.vehicles)
    return cheapest(instance, ([{"customers": route} for route in routes] for routes in sets))


@st.composite
def small_minmax(draw):
    seed = draw(st.integers(0, 10_000))
    instance = irpkit.generate(
        "minmax",
        seed=seed,
        customers=draw(st.sampled_from([6, 5, 5, 2, 1])),
        vehicles=draw(st.integers(1, 3)),
        delivery_rate=draw(st.sampled_from([200, 900])),
        stock_hours=draw(st.sampled_from([(4, 16), (1, 6)])),
    )
    return with_random_matrix(instance, seed, 80) if draw(st.booleans()) else instance


def irp_optimum(instance):
    """By dynamic programming over all stocks and all whole deliveries, straight from the rules."""
    customers, depot = instance.customers, instance.depot
    made = np.broadcast_to(depot.production, instance.periods)

    @cache
    def routing(drops):  # None for a customer that is not visited
        visited = [number for number, drop in enumerate(drops, 1) if drop is not None]
        lengths = [
            sum(min(map(length, permutations(block))) for block in blocks)
            for blocks in partitions(visited)
            if len(blocks) <= instance.vehicles
            and all(sum(drops[number - 1] for number in block) <= instance.capacity for block in blocks)
        ]
        return min(lengths, default=math.inf)

    def length(route):
        return sum(instance.distance(*arc) for arc in pairwise((0, *route, 0)))

    def choices(customer, stock, period):
        room = math.floor(customer.capacity - stock)
        drops = [None, room] if instance.policy == "order up to" else [None, *range(room + 1)]
        if customer.shortage_cost:
            return drops
        return [q for q in drops if stock + (q or 0) - customer.demand[period] >= customer.min_inventory]

    @cache
    def onwards(period, at_depot, stocks):
        if period == instance.periods:
            return 0.0
        least = math.inf
        for drops in product(
            *(choices(c, stock, period) for c, stock in zip(customers, stocks, strict=True))
        ):
            left = at_depot + made[period] - sum(filter(None, drops))
            if left >= 0 and routing(drops) < math.inf:
                after, losses = [], 0
                for c, stock, drop in zip(customers, stocks, drops, strict=True):
                    sold = min(c.demand[period], max(0, stock + (drop or 0) - c.min_inventory))
                    after.append(stock + (drop or 0) - sold)
                    losses += (c.shortage_cost or 0) * (c.demand[period] - sold)
                holding = sum(
                    c.holding_cost * s for c, s in zip((depot, *customers), (left, *after), strict=True)
                )
                least = min(
                    least, routing(drops) + holding + losses + onwards(period + 1, left, tuple(after))
                )
        return least

    return onwards(0, depot.inventory, tuple(customer.inventory for customer in customers))


def small_irp(seed):
    """With every rule likely to bind: reserves, a scarce depot, small vehicles, halves, odd distances."""
    rng = np.random.default_rng(seed)
    count, periods, unit = rng.choice([1, 2, 3, 3, 3, 4]), rng.integers(1, 5), rng.choice([1, 1, 1, 0.5])
    instance = irpkit.generate("irp", seed=seed, customers=count, periods=periods, side=20)
    customers = [
        customer.replace(
            capacity=(tank := rng.integers(3, 8 - count // 2 - count // 4 * 2)) + (unit < 1) * 0.5,
            inventory=unit * rng.integers(0, tank + 1),
            min_inventory=rng.choice([0, 0, unit]),
            demand=unit * rng.integers(0, 3, periods),
            holding_cost=rng.choice([0, 0.1, 1, 4]),
        )
        for customer in instance.customers
    ]
    stock = {"inventory": rng.choice([0, 3, 50]), "production": rng.choice([count, count + 0.5, 2 * count])}
    instance = instance.replace(
        customers=customers,
        depot=instance.depot.replace(holding_cost=rng.choice([0, 0.5, 2]), **stock),
        vehicles=rng.integers(1, 4),
        capacity=rng.choice([2, 3, 4.5, 7, 30]),
        policy=rng.choice(["maximum level", "maximum level", "order up to"]),
    )
    return [instance, with_random_matrix(instance, seed, 30), with_closed_roads(instance, seed, 0.15)][
        seed % 3
    ]
