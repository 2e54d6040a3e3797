import math
from collections import Counter
from itertools import pairwise, product

import numpy as np
import pytest
from enumeration import cheapest, cost_found, cost_proven, partitions, route_sets, with_random_matrix
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment
from support import data

import irpkit
from irpkit.core.run import Budget, Run
from irpkit.problems.tmzt import Customer, Instance, from_solomon, instance_set
from irpkit.problems.tmzt.arrays import Network, move
from irpkit.problems.tmzt.chaining import chain
from irpkit.problems.tmzt.paper.legs import NONE
from irpkit.problems.tmzt.paper.method import TabuSearch
from irpkit.problems.tmzt.paper.parameters import PaperParameters
from irpkit.problems.tmzt.paper.screening import RELOCATE, TWO_OPT
from irpkit.problems.tmzt.paper.start import greedy_start


def at(x, **fields):
    return {"x": x, "y": 0, **fields}


LINE = Instance(
    capacity=10,
    fixed_cost=100,
    max_wait=20,
    depot=at(0),
    supply_points=[at(10, opens=0, loading=5), at(30, opens=100, loading=5)],
    waiting_stations=[at(35)],
    customers=[
        Customer(**at(20, supply_point=1, demand=6, service=5, due=40, name="Mill")),
        Customer(**at(40, supply_point=2, demand=6)),
    ],
)


def day(*legs):
    return {
        "legs": [
            dict(zip(("supply_point", "customers", "waiting_station"), leg, strict=False)) for leg in legs
        ]
    }


def test_a_day_by_hand():
    """10 + 10, then 15 + 5 by the station, then 10 + 40. The surcharge is on the 20."""
    plan = [day((1, [1], 1), (2, [2]))]
    verdict = irpkit.check(LINE, plan)
    assert verdict.feasible and verdict.objective == 190
    assert [verdict.details[name] for name in ("vehicles_used", "legs", "DM", "MWS")] == [1, 2, 0, 1]
    assert irpkit.check(LINE.replace(waiting_surcharge=0.5), plan).objective == 200


@pytest.mark.parametrize(
    "changes, plan, words",
    [
        ({}, [day((1, [1]), (2, [2]))], "supply point 2 at 30, over 20 before it opens"),
        ({"waiting_stations": [at(80)]}, [day((1, [1], 1), (2, [2]))], "at 130, after it opens at 100"),
        ({"max_wait": 90}, [day((1, [1], 1), (2, [2]))], "direct move would not be too early"),
        ({}, [day((2, [2]), (1, [1]))], "opens no later than the one before"),
        ({}, [day((2, [2, 1]))], "('Mill') from supply point 2, outside its zone"),
        ({}, [day((2, [2, 1]))], "loads 12 at supply point 2, over the capacity"),
        ({}, [day((2, [2, 1]))], "after its window closes at 40"),
        ({}, [day((1, [1], 1)), day((2, [2]))], "waiting station after its last leg"),
        ({}, [day((1, [1], 2), (2, [2]))], "names waiting station 2"),
        ({}, [day((1, [1], 1), (2, []))], "serves nobody"),
        ({"horizon": 150}, [day((1, [1], 1), (2, [2]))], "at 155, after the horizon"),
    ],
)
def test_each_violation_is_named(changes, plan, words):
    assert words in " ".join(irpkit.check(LINE.replace(**changes), plan).violations)


def test_an_unreachable_customer_or_unknown_supply_point_is_named():
    with pytest.raises(irpkit.InfeasibleError, match="Mill.* no vehicle arrives before 15"):
        irpkit.solve(LINE.replace(customers=[LINE.customers[0].replace(due=14)]))
    with pytest.raises(irpkit.InputError, match="unknown supply point 2"):
        LINE.replace(supply_points=LINE.supply_points[:1])


def test_the_sets_follow_the_recipe():
    (b2,) = instance_set("B2", 1)
    assert [len(group) for group in b2.groups().values()] == [1, 32, 16, 1600]
    assert all(150 <= c.due - c.ready <= 450 and 0 <= c.x <= 200 for c in b2.customers)


def enumerated(instance):
    """Every set of legs, every way to share them among vehicles, every choice of stations."""
    stations = [None, *range(1, len(instance.waiting_stations) + 1)]

    def plans():
        for paths in route_sets(len(instance.customers)):
            zones = [{instance.customers[c - 1].supply_point for c in path} for path in paths]
            if max(map(len, zones)) == 1:
                for waits in product(stations, repeat=len(paths)):
                    legs = [
                        (*zone, path, wait) for zone, path, wait in zip(zones, paths, waits, strict=True)
                    ]
                    legs.sort(key=lambda leg: instance.supply_points[leg[0] - 1].opens)
                    yield from ([day(*vehicle) for vehicle in fleet] for fleet in partitions(legs))

    return cheapest(instance, plans())


@st.composite
def small(draw, customers=4):
    seed = draw(st.integers(0, 10_000))
    instance = irpkit.generate(
        "tmzt", seed=seed, customers=customers, supply_points=3, waiting_stations=draw(st.integers(0, 2)),
        side=100, day=draw(st.sampled_from([700, 2000])), capacity=draw(st.sampled_from([30, 100])),
    )  # fmt: skip
    instance = instance.replace(waiting_surcharge=draw(st.sampled_from([0, 0.5])))
    return with_random_matrix(instance, seed, 60) if draw(st.booleans()) else instance


@settings(max_examples=20)
@given(small())
def test_exact_equals_enumeration_and_the_bound_stays_below(instance):
    optimum = enumerated(instance)
    assert cost_proven(instance) == pytest.approx(optimum)
    assert irpkit.bound(instance).value <= optimum + 1e-6
    for method in ("search", "paper", "decomposition"):
        assert optimum - 1e-6 <= cost_found(instance, method, iterations=500) < math.inf


@pytest.mark.parametrize("seed", range(4))
def test_search_adds_a_leg_of_one_customer_where_that_makes_a_connection(seed):
    recipe = {
        "seed": 477,
        "supply_points": 4,
        "day": 2000,
        "side": 60,
        "capacity": 100,
        "waiting_stations": 1,
        "max_wait": 100,
        "fixed_cost": 50,
    }
    instance = irpkit.generate("tmzt", customers=7, **recipe)
    optimum = irpkit.solve(instance, "exact").objective
    assert irpkit.solve(instance, iterations=30_000, seed=seed).objective == pytest.approx(optimum)


@pytest.mark.parametrize("seed", range(5))
def test_chaining_equals_an_assignment(seed):
    network = Network(irpkit.generate("tmzt", customers=40, supply_points=8, day=2500, seed=seed))
    lasts, times, moves = np.arange(40), network.sites["ready"] + 20, network.moves
    gains = np.zeros((40, 40))
    for a, b in product(range(40), repeat=2):
        target = network.zone_of[b]
        cost, missed = move(moves, a, times[a], target)
        gains[a, b] = 0 if missed else min(0, cost - moves.starting[target] - moves.direct[a, 0])
    apart = moves.starting[network.zone_of].sum() + moves.direct[:, 0].sum()
    expected = apart + gains[linear_sum_assignment(gains)].sum()
    assert chain(network, lasts, times, Run(Budget())).cost == pytest.approx(expected)


def from_scratch(network, vehicles):
    """Cost, overload and both kinds of lateness of vehicles given as lists of legs."""
    totals = np.zeros(4)
    for legs in filter(None, ([leg for leg in legs if leg] for legs in vehicles)):
        totals[0] += network.moves.starting[network.zone_of[legs[0][0]]]
        for path, following in zip(legs, [*legs[1:], None], strict=True):
            here = network.zone_of[path[0]]
            time = network.leaves[here]
            for customer in path:
                arc = network.distances.along(np.array([here, network.places[customer]]))[0]
                _, service, ready, due = network.sites[customer].item()
                totals += arc, 0, max(0, time + arc - due), 0
                here, time = network.places[customer], max(min(time + arc, due), ready) + service
            cost, missed = move(
                network.moves, path[-1], time, network.zone_of[following[0]] if following else 0
            )
            totals += (cost, max(0, network.sites["demand"][path].sum() - network.capacity), 0, missed)
    return totals


def vehicles_of(p):
    fleet = []
    for leg in np.flatnonzero((p.legs["prev"] == NONE) & (p.legs["size"] > 0)):
        fleet.append([])
        while leg != NONE:
            fleet[-1].append(p.stops[leg, : p.legs["size"][leg]].tolist())
            leg = p.legs["next"][leg]
    return fleet


def moved(fleet, kind, i, j):
    """Section 5.4's routing moves, on plain lists."""
    fleet = [[list(leg) for leg in legs] for legs in fleet]
    (u, a, x), (v, b, y) = (
        next((legs, leg, leg.index(c)) for legs in fleet for leg in legs if c in leg) for c in (i, j)
    )
    if kind == 0:
        a.remove(i)
        b.insert(b.index(j) + 1, i)
    elif kind == 1:
        a[x], b[y] = j, i
    elif a is b:
        a[min(x, y) + 1 : max(x, y) + 1] = a[max(x, y) : min(x, y) : -1]
    else:
        a[x + 1 :], b[y + 1 :] = b[y + 1 :], a[x + 1 :]
        u[u.index(a) + 1 :], v[v.index(b) + 1 :] = v[v.index(b) + 1 :], u[u.index(a) + 1 :]
    return fleet


def remembered_moves(method):
    """Each routing move with a finite bound that is up to date, and its kept value if that is too."""
    p, memory = method.legs, method.memory
    for kind, (zone, customers) in product(range(3), method.network.zones.items()):
        for i, j in product(customers, repeat=2):
            index = p.sites["row"][i] + p.sites["column"][j]
            changed = p.legs["changed"][p.sites["leg"][[i, j]]].max()
            if changed > memory.seen[kind, zone] or not (i < j or (kind == RELOCATE and i != j)):
                continue
            known, floor = memory.values[kind, index], memory.bounds[kind, index]
            if floor < math.inf:
                yield kind, i, j, floor, known if known["version"] >= changed else None


@settings(max_examples=15)
@given(small(customers=14), st.integers(1, 300))
def test_kept_move_values_equal_full_evaluation_and_bounds_lie_below_it(instance, iterations):
    network, run = Network(instance), Run(Budget())
    method = TabuSearch(
        network,
        greedy_start(network, PaperParameters(cheapest_start=False), run),
        PaperParameters(e1=100, lowest=0.01),
        run,
    )
    method.advance(iterations)
    fleet = vehicles_of(method.legs)
    before = from_scratch(network, fleet)
    assert [method.state[name] for name in ("cost", "overload", "warp", "missed")] == pytest.approx(before)
    for kind, i, j, floor, known in remembered_moves(method):
        if (after := moved(fleet, kind, i, j)) != fleet:
            change = from_scratch(network, after) - before
            assert floor <= (-math.inf if min(change[1:]) < -1e-6 else change[0] + 1e-9)
            if known is not None:
                assert known.item()[:4] == pytest.approx(change, abs=1e-6)


def tabu_search(seed, customers=30, **parameters):
    instance = irpkit.generate("tmzt", customers=customers, supply_points=4, day=4000, seed=seed)
    network, run = Network(instance.replace(capacity=60, fixed_cost=50)), Run(Budget(seed=seed))
    chosen = PaperParameters(e1=1000, **parameters)
    return TabuSearch(network, greedy_start(network, chosen, run), chosen, run)


def arcs_of(network, fleet):
    """A plan's arcs. Customers count from 0, the garage is -1, and supply point s is -1 - s."""
    arcs = Counter()
    for legs in fleet:
        stops = [stop for leg in legs if leg for stop in (-1 - network.zone_of[leg[0]], *leg)]
        arcs.update(pairwise([-1, *stops, -1]) if stops else ())
    return arcs


def times_added(method):
    p, network, counts = method.legs, method.network, Counter()
    for zone, customers in network.zones.items():
        for i in customers:
            counts[-1 - zone, i] = p.sites["added"][i]
            for j in customers:
                counts[i, j] = method.memory.added[p.sites["row"][i] + p.sites["column"][j], 0]
    for (row, target), count in np.ndenumerate(p.exits["added"]):
        counts[-1 if row == len(p.sites) else row, -1 - target] = count
    return +counts


@pytest.mark.parametrize("seed", range(3))
def test_the_frequencies_count_every_arc_that_a_move_adds(seed):
    method, kinds = tabu_search(seed), set()
    for iteration in range(1, 200):
        before, counted = vehicles_of(method.legs), times_added(method)
        method.advance(iteration)
        after = vehicles_of(method.legs)
        if sum(map(len, after)) == sum(map(len, before)):  # the way past an emptied leg is not counted
            added = arcs_of(method.network, after) - arcs_of(method.network, before)
            found = times_added(method) - counted
            assert added <= found
            assert all(tail == -1 for tail, _ in found - added)  # new for one vehicle, and lost by another
            kinds |= {(tail < 0, head < 0) for tail, head in added}
    assert kinds >= {(False, False), (True, False), (False, True)}


def leg_neighbours(network, fleet, exchange):
    """Section 5.4's leg moves, on plain lists."""

    def opens(leg):
        return network.moves.opens[network.zone_of[leg[0]]]

    days = [*fleet, []]
    for (u, one), (v, two) in product(enumerate(days), repeat=2):
        for a, b in product(one, two if exchange else [None]) if u != v else ():
            new = [[leg for leg in legs if leg not in (a, b)] for legs in days]
            new[v] = sorted([*new[v], a], key=opens)
            new[u] = sorted([*new[u], b], key=opens) if exchange else new[u]
            in_order = all(opens(x) < opens(y) for legs in new for x, y in pairwise(legs))
            if in_order and (
                not exchange or (new[v].index(a), new[u].index(b)) == (two.index(b), one.index(a))
            ):
                yield new


@pytest.mark.parametrize("penalty", ["printed", "scaled"])
@pytest.mark.parametrize("seed", range(3))
def test_diversification_makes_the_best_move_under_the_papers_penalty(seed, penalty):
    method = tabu_search(seed, penalty=penalty, a1=1e9, a2=1e9, a3=0, a4=0, beta=0)
    method.advance(200)
    network, counts, mean_arc = method.network, times_added(method), method.mean_arc()
    total = max(counts.values()) if penalty == "scaled" else 200
    method.bias(mean_arc)

    def fitness(before, after):
        old, new = arcs_of(network, before), arcs_of(network, after)
        added, removed = list((new - old).elements()), list((old - new).elements())
        g = sum(counts[arc] / total for arc in added) + sum(1 - counts[arc] / total for arc in removed)
        turned = sum((b, a) in added for a, b in removed)
        return from_scratch(network, after).sum(), mean_arc * g, turned

    p, legs_checked, values_checked = method.legs, 0, 0
    for iteration in range(201, 231):
        fleet, draws = vehicles_of(p), method.leg_memory.draws.copy()
        method.advance(iteration)
        for exchange in np.flatnonzero(method.leg_memory.draws - draws):
            now = from_scratch(network, fleet).sum()
            values = [fitness(fleet, each) for each in leg_neighbours(network, fleet, exchange)]
            least = min(f + g for f, g, _ in values if abs(f - now) > 1e-6)
            assert sum(fitness(fleet, vehicles_of(p))[:2]) <= least + 1e-6
            legs_checked += 1
    fleet = vehicles_of(p)
    before = from_scratch(network, fleet)
    for kind, i, j, floor, known in remembered_moves(method):
        after = moved(fleet, kind, i, j)
        if arcs_of(network, after) != arcs_of(network, fleet):
            _, g, turned = fitness(fleet, after)
            g -= mean_arc * turned * (kind == TWO_OPT)  # a reversed arc is not removed
            cost = from_scratch(network, after)[0] - before[0] + g
            assert floor <= cost + 1e-6
            if known is not None:
                assert known["cost"] == pytest.approx(cost, abs=1e-6)
                values_checked += 1
    assert values_checked > 20 and legs_checked > 5


@pytest.mark.parametrize("clock, frozen", [("iterations", False), ("moves", True)])
def test_only_its_own_clock_keeps_a_leg_tabu_while_routing_moves_are_made(clock, frozen):
    method = tabu_search(0, leg_clock=clock, a1=0.5, a2=0.5)
    method.advance(50)
    method.state["leg_moves"] = 0
    method.advance(2000)
    memory = method.leg_memory
    now = memory.draws[0] if clock == "moves" else method.run.iteration
    assert 0 < memory.draws[0] < 50 and (memory.tabu.diagonal() > now).any() == frozen


@pytest.mark.parametrize(
    "method, options",
    [
        ("search", {}),
        ("decomposition", {}),
        ("paper", {}),
        ("paper", {"first_improvement": True, "cheapest_start": True}),
        ("paper", {"penalty": "printed", "leg_clock": "moves"}),
        ("paper", {"penalty": "scaled"}),
    ],
)
def test_methods_agree_with_the_checker_and_improve(method, options):
    instance = irpkit.generate("tmzt", customers=90, supply_points=6, day=3000).replace(
        waiting_surcharge=0.2
    )
    result = irpkit.solve(instance, method, iterations=20_000, **options)
    assert result.trace[-1].objective == pytest.approx(result.objective)
    assert irpkit.bound(instance, seconds=0.5).value <= result.objective < result.trace[0].objective


def test_a_first_plan_that_pays_for_time_does_not_skip_to_a_late_supply_point():
    """From the first customer, the last supply point is nearer than the second."""
    instance = LINE.replace(
        max_wait=10_000,
        supply_points=[at(10, opens=0), at(50, opens=100), at(20, opens=1000)],
        customers=[Customer(**at(x, supply_point=s, demand=6)) for s, x in ((1, 15), (2, 55), (3, 25))],
    )
    plans = [
        vehicles_of(greedy_start(Network(instance), PaperParameters(time_cost=price), Run(Budget())))
        for price in (0, 1)
    ]
    assert plans == [[[[0], [2]], [[1]]], [[[0], [1], [2]]]]


def test_unpolished_is_the_cost_before_the_last_local_search():
    instance = irpkit.generate("tmzt", customers=100, supply_points=4)
    rough, polished = (
        irpkit.solve(instance, "paper", iterations=5, post_optimise=on) for on in (False, True)
    )
    assert polished.objective < polished.details["unpolished"] == pytest.approx(rough.objective)


def test_control_raises_r_and_the_elite_set_prolongs_the_search():
    instance = irpkit.generate("tmzt", customers=100, supply_points=4)
    plain, elite = (irpkit.solve(instance, "paper", elite=size) for size in (0, 5))
    assert plain.status == elite.status == "finished" and plain.iterations < elite.iterations
    assert max(r for *_, r in plain.details["history"]) > 1


def test_a_solomon_instance_as_one_zone():
    data("solomon")
    result = irpkit.solve(from_solomon(irpkit.load("C101")), "paper", iterations=5000)
    assert result.details["vehicles_used"] == 10 and 828.93 < result.details["distance"] < 870
