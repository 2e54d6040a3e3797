"""Insertion operators: greedy, regret and users' own."""

import math
from itertools import pairwise

import numpy as np
import pytest

import irpkit
from irpkit import InputError, viz
from irpkit.heuristics.selection import INSERTIONS
from irpkit.problems import mdvrp, rich

PROBLEMS = ("mdvrp", "minmax", "tmzt", "rich")
EXACT = {"blink": 0, "neighbours": 100}  # no position is overlooked
SMALL = irpkit.generate("minmax", customers=60, vehicles=5, seed=1)
CELL = """
import irpkit

@irpkit.insertion(compiled=False)
def extreme(plan, waiting):
    return waiting.customers[waiting.costs[:, 0].{which}()]
"""


def plain(function, name=None):
    return irpkit.insertion(function, name=name, compiled=False)


def defined(which):
    """As a notebook's cell would."""
    exec(CELL.format(which=which), scope := {"__name__": "__main__"})
    return scope["extreme"]


def points(count, seed, scale=1.0):
    return [{"x": x, "y": y} for x, y in np.random.default_rng(seed).uniform(0, 100 * scale, (count, 2))]


def tours_of(plan):
    """Each route's nodes, from its depot and back."""
    depots = range(len(plan.route), len(plan.route) + len(plan.first))
    return [[depot, *plan.stops(route).tolist(), depot] for route, depot in enumerate(depots)]


def path_of(result):
    removals = result.operators.loc[["rewire", "strings"]]
    return result.solution, removals.accepted.tolist(), removals.improved.tolist()


def textbook_regret(tours, waiting, depth, capacity):
    """Ropke and Pisinger's rule on lists of points. Nothing is kept from one insertion to the next."""
    while waiting:
        offered = [tour for index, tour in enumerate(tours) if len(tour) > 2 or tour not in tours[:index]]
        choices = []
        for point in waiting:
            offers = []
            for tour in offered:
                detours = [
                    math.dist(a, point) + math.dist(point, b) - math.dist(a, b) for a, b in pairwise(tour)
                ]
                is_full = len(tour) - 2 >= capacity
                offers.append((min(detours) + 1e6 * is_full, tour, 1 + int(np.argmin(detours))))
            offers.sort()
            regret = sum(cost - offers[0][0] for cost, _, _ in offers[:depth])
            choices.append((-regret, *offers[0], point))
        _, _, tour, position, point = min(choices)
        tour.insert(position, point)
        waiting.remove(point)
    return tours


@pytest.mark.parametrize(
    ("name", "depth"), [("greedy", 1), ("regret-2", 2), ("regret-3", 3), ("regret-4", 4)]
)
def test_every_iteration_rebuilds_the_plan_as_the_textbook_rule_does(name, depth):
    depots = [place | {"vehicles": 5} for place in points(2, 0)]
    customers = [place | {"demand": 1} for place in points(30, 1)]
    instance = mdvrp.Instance(depots=depots, customers=customers, capacity=4)
    found = []
    expected = []

    def arcs(tours):
        return sorted(sorted(arc) for tour in tours if len(tour) > 2 for arc in pairwise(tour))

    def ruin(plan, centre):
        places = [(each["x"], each["y"]) for each in [*customers, *5 * depots[:1], *5 * depots[1:]]]
        removed = np.random.choice(30, 9, replace=False)
        found.append(arcs([[places[node] for node in tour] for tour in tours_of(plan)]))
        ruined = [[places[node] for node in tour if node not in removed] for tour in tours_of(plan)]
        expected.append(arcs(textbook_regret(ruined, [places[node] for node in removed], depth, 4)))
        return removed

    irpkit.solve(
        instance,
        iterations=30,
        removals=irpkit.removal(ruin, compiled=False),
        insertions=name,
        acceptance=irpkit.acceptance(lambda move: True, compiled=False),
        feasible_share=1,
        descent=0,
        **EXACT,
    )
    assert found[1:] == expected[:-1] and len(set(map(str, found))) > 10


@pytest.mark.parametrize("scale", [1, 1e-4])
def test_the_offers_of_rich_count_vehicles_and_rules_in_the_instances_units(scale):
    def toll(route):
        return scale * 3.0 * len(route.customers) ** 2 + scale * route.customers[0], 0.0

    types = [
        {"depot": depot, "vehicles": 2, "fixed_cost": 9 * depot * scale, "distance_cost": 1 + depot / 10}
        for depot in (1, 2, 3)
    ]
    instance = rich.Instance(
        depots=points(3, 0, scale), vehicle_types=types, customers=points(14, 1, scale)
    )
    instance = irpkit.extend(instance, rules=[irpkit.rule(toll, compiled=False)])
    seen = []

    def cost(plan, tour):
        if len(tour) == 2:
            return 0.0
        kind = types[(tour[0] - 14) // 2]
        length = sum(plan.distance(a, b) for a, b in pairwise(tour))
        return (
            kind["fixed_cost"]
            + kind["distance_cost"] * length
            + scale * (3 * (len(tour) - 2) ** 2 + tour[1])
        )

    def look(plan, waiting):
        tours = tours_of(plan)
        for customer, costs, routes in zip(*waiting, strict=True):
            offers = [
                min(cost(plan, [*tour[:k], customer, *tour[k:]]) for k in range(1, len(tour)))
                - cost(plan, tour)
                for tour in tours
            ]
            twins = [route for route in (1, 3, 5) if len(tours[route]) == len(tours[route - 1]) == 2]
            best = sorted(np.delete(offers, twins).tolist() + [math.inf])[:4]
            assert costs == pytest.approx(best)
            assert [offers[route] if route >= 0 else math.inf for route in routes] == pytest.approx(best)
        seen.append(len(waiting.customers))
        return waiting.customers[-1]

    irpkit.solve(instance, iterations=12, insertions=plain(look), descent=0, removals="random")
    assert len(seen) > 20 and min(seen) == 2


@pytest.mark.parametrize(
    ("problem", "recipe"), [("mdvrp", {"window": 30}), ("minmax", {}), ("tmzt", {}), ("rich", {})]
)
def test_the_chosen_customer_goes_to_the_route_with_the_best_offer(problem, recipe):
    """The search finds that route by other code. Meanwhile, the view must show the half-built plan."""
    promised = {}
    kept = []

    def ruin(plan, centre):
        promised.clear()
        assert (
            sorted(c for tour in tours_of(plan) for c in tour[1:-1])
            == np.flatnonzero(plan.route >= 0).tolist()
        )
        assert plan.route[centre] >= 0
        return plan.neighbours[centre, :8]

    def look(plan, waiting):
        assert (plan.route[waiting.customers] == -1).all()
        assert not set(waiting.customers) & set(sum(tours_of(plan), []))
        kept.extend(plan.route[customer] == route for customer, route in promised.items())
        row = np.random.randint(len(waiting.customers))
        route = waiting.routes[row, 0]
        if len(plan.stops(route)) and waiting.costs[row, 0] < waiting.costs[row, 1] - 1e-9:
            promised[waiting.customers[row]] = route
        return waiting.customers[row]

    instance = irpkit.generate(problem, customers=40, seed=1, **recipe)
    settings = EXACT if problem == "minmax" else EXACT | {"descent": 0}
    removal = irpkit.removal(ruin, compiled=False)
    irpkit.solve(instance, iterations=40, removals=removal, insertions=plain(look), **settings)
    # rich now and then takes a random position, and tmzt overlooks some that make a leg's ending cheaper.
    assert len(kept) > 100 and np.mean(kept) >= (0.95 if problem in ("rich", "tmzt") else 1)


@irpkit.insertion
def restated(plan, waiting):
    """Regret-3, with its rules for missing routes and for ties."""
    chosen = 0
    best = (-4, 0.0, 0.0)
    for row in range(len(waiting.customers)):
        offered = 0
        regret = 0.0
        for cost in waiting.costs[row, :3]:
            if cost < math.inf:
                offered += 1
                regret += cost - waiting.costs[row, 0]
        key = (-offered, regret, -waiting.costs[row, 0])
        if key > best:
            best = key
            chosen = row
    return waiting.customers[chosen]


@pytest.mark.parametrize("problem", PROBLEMS)
def test_a_function_that_restates_a_built_in_operator_gives_its_plans(problem):
    instance = irpkit.generate(problem, customers=60, seed=1)

    def path(insertions):
        return path_of(irpkit.solve(instance, iterations=120, insertions=insertions))

    default = path(None)
    greedy = path("greedy")
    regret = path("regret-3")
    assert default == path("ordered") == path(plain(lambda plan, waiting: waiting.customers[0]))
    assert greedy == path(defined("argmin"))
    assert regret == path(restated) == path(plain(restated.function, "uncompiled"))
    assert default != greedy != regret != default


def test_threads_on_one_plan_repeat_and_count_all_calls():
    instance = irpkit.generate("mdvrp", customers=1000, style="cordeau", vehicles=200)
    own = irpkit.solve(instance, iterations=300, threads=2, insertions=restated)
    assert own.solution == irpkit.solve(instance, iterations=300, threads=2, insertions="regret-3").solution
    assert own.operators.calls["restated"] == 2 * 298 + 1  # the first two iterations have one thread


def test_both_kinds_of_operator_count_every_iteration():
    result = irpkit.solve(SMALL, iterations=2001, insertions="regret-2=3, ordered=1, greedy=0")
    table = result.operators
    assert table.kind.tolist() == 2 * ["removal"] + 3 * ["insertion"]
    assert table.weight.tolist() == [0.2, 0.8, 0.75, 0.25, 0]
    assert table.calls.tolist()[2:] == pytest.approx([1500, 500, 0], rel=0.1)
    sums = table.groupby("kind").sum()
    assert sums.loc["insertion"].tolist() == pytest.approx(sums.loc["removal"].tolist()) and sums.best.all()
    assert irpkit.solve(SMALL, iterations=2001, **result.parameters).solution == result.solution
    lines = viz.plot_operators(result, "accepted").lines
    assert [line.get_ydata()[-1] for line in lines] == table.accepted.tolist()
    assert [len(ax.lines) for ax in viz.plot_operators(result).figure.axes] == 6 * [2] + 6 * [3]
    usual = irpkit.solve(SMALL, iterations=9).operators
    assert list(usual.index) == ["rewire", "strings"] and list(usual) == list(table)[:-1]


def test_an_insertion_operators_adaptive_weight_follows_its_own_scores():
    """With a reaction of 1, a weight is the mean score. Only better plans are accepted, and all are new."""
    instance = irpkit.generate("mdvrp", customers=150, seed=1)
    settings = {"weights": "adaptive", "reaction": 1, "acceptance": "better-only"}
    table = irpkit.solve(instance, iterations=101, insertions=INSERTIONS, **settings).operators[2:]
    scores = (33 * table.best + 9 * (table.improved - table.best)) / table.calls
    assert table.weight.tolist() == pytest.approx((scores / scores.sum()).tolist(), abs=1e-6)
    assert scores.nunique() > 2


def late_fault(plan, waiting):
    if len(waiting.customers) == 3 and (plan.route < 0).sum() == 3:
        return waiting.customers[3]
    return waiting.customers[0]


@pytest.mark.parametrize(
    ("insertions", "message"),
    [
        ("regret-5", "did you mean 'regret-"),
        (["greedy", "greedy"], r"listed twice; irpkit.insertion\(name"),
        ({"greedy": 0}, "at least one operator"),
        (lambda plan: 0, r"must take \(plan, waiting\)"),
        (irpkit.removal(lambda plan, centre: []), "defined with @irpkit.removal"),
        (plain(late_fault, "strings"), "strings is the name of a removal operator too"),
        (plain(lambda plan, waiting: 99), r"must return one of waiting.customers, not 99; they are \[\d"),
        (
            plain(lambda plan, waiting: waiting.customers),
            r"must return one of waiting.customers, not array",
        ),
        (lambda plan, waiting: 0.5, "must return one of waiting.customers, not float"),
        (late_fault, r"late_fault failed at line \d+: IndexError.*\n    return waiting.customers\[3\]"),
    ],
)
def test_bad_insertions_are_refused(insertions, message):
    with pytest.raises(InputError, match=message):
        irpkit.solve(SMALL, iterations=50, insertions=insertions)


def test_workers_run_an_operator_and_the_store_notices_an_edit(tmp_path):
    def swept(which):
        grid = {"insertions": [[defined(which), "regret-2"], "greedy"]}
        return irpkit.sweep([SMALL], "search", grid, iterations=60, jobs=2, store=tmp_path / "runs.sqlite")

    sweeps = [swept(which) for which in ("argmin", "argmin", "argmax")]
    assert [runs.attrs["computed"] for runs in sweeps] == [2, 0, 1]
    edited = sweeps[2]
    expected = irpkit.solve(SMALL, iterations=60, insertions=[defined("argmax"), "regret-2"])
    assert sweeps[0].objective[0] != edited.objective[0] == expected.objective
    assert list(edited.insertions) == ["extreme, regret-2", "greedy"]
    assert edited["extreme.accepted"][0] == expected.operators.accepted["extreme"]


def test_tuning_varies_the_weights_of_listed_operators_or_else_chooses_one():
    options = {"trials": 4, "iterations": 20, "seeds": [0], "jobs": 1, "progress": False}
    method = {"method": "search", "insertions": ["greedy", "regret-2"]}
    found = irpkit.tune([SMALL], method, ["insertions", "removals.strings"], **options)
    assert found.trials["insertions.greedy"].nunique() == 4 and not found.trials.runs_failed.any()
    weights = found.settings[found.winner]
    table = irpkit.solve(SMALL, iterations=2, **found.best).operators
    ratio = weights["insertions.greedy"] / weights["insertions.regret-2"]
    assert table.weight["greedy"] / table.weight["regret-2"] == pytest.approx(ratio)
    tried = set(irpkit.tune([SMALL], "search", ["insertions"], **options).trials.insertions.dropna())
    assert len(tried) > 1 and tried <= set(INSERTIONS)
