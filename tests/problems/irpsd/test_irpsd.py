import math
from collections import Counter
from itertools import combinations_with_replacement, product

import numpy as np
import pytest
from enumeration import cheapest, cost_found, cost_proven, with_random_matrix
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

import irpkit
from irpkit.problems.irpsd import Customer, Instance, instance_set
from irpkit.problems.irpsd.arrays import data_of
from irpkit.problems.irpsd.paper.moves import improved
from irpkit.problems.irpsd.paper.subproblems import Routing, arcs_of
from irpkit.problems.irpsd.paper.tracing import trace, without_subtours

FAR = Customer(name="Farm", x=5, y=0, capacity=9, inventory=1, demand=[4, 3], holding_cost=[2, 2])
NEAR = Customer(x=1, y=0, capacity=9, inventory=0, demand=[1, 0], holding_cost=[1, 1])
LINE = Instance(
    vehicles=1,
    capacity=8,
    fixed_cost=[20, 30],
    return_factor=10,
    depot={"x": 0, "y": 0},
    customers=[FAR, NEAR],
)


def tour(customers, quantities, period=1):
    return {"period": period, "customers": customers, "quantities": quantities}


def test_costs_by_hand():
    """6 units go 5 and one goes 9; 3 are held for a period; the return is from 1, not 5."""
    verdict = irpkit.check(LINE, [tour([1, 2], [6, 1])])
    assert verdict.feasible and verdict.objective == 39 + 6 + 20 + 10
    assert verdict.details["saved_by_last_drops"] == 40 - 8


@pytest.mark.parametrize(
    "routes, words",
    [
        ([tour([1, 2], [5, 1])], "('Farm') is short of 1 in period 2"),
        ([tour([1, 2], [6, 3])], "carries 9, over the capacity of 8"),
        ([tour([1, 2], [6, 1]), tour([1], [7], 2)], "holds 10 in period 2, over its capacity of 9"),
        ([tour([1, 2], [6, 1]), tour([2], [0.5], 2)], "under the least drop of 1"),
        ([tour([1], [6]), tour([2], [1])], "period 1 uses 2 vehicles"),
        ([tour([1, 2, 1], [3, 1, 3])], "visits customer 1 ('Farm') 2 times"),
        ([tour([1, 2], [6, 1]), tour([2], [1], 3)], "names period 3"),
    ],
)
def test_each_violation_is_named(routes, words):
    (violation,) = irpkit.check(LINE, routes).violations
    assert words in violation


@pytest.mark.parametrize(
    "changes, words",
    [
        ({"customers": [FAR.replace(demand=[4, 10])]}, "Farm.* needs 10 in period 2, but its tank holds 9"),
        ({"capacity": 3}, "fleet is too small: it carries 3 in period 1.* need 4, most of all .*Farm"),
    ],
)
def test_a_small_tank_or_fleet_names_period_and_customer(changes, words):
    with pytest.raises(irpkit.InfeasibleError, match=words):
        irpkit.solve(LINE.replace(**changes))


def test_scenarios_differ_from_the_base_only_where_they_should():
    base, dear = instance_set("base")[0], instance_set("high fixed cost")[0]
    assert (len(base.places), base.periods) == (100, 5) and dear.customers == base.customers
    assert min(dear.fixed_cost) >= 800 > max(base.fixed_cost)


@st.composite
def tiny(draw):
    """Two customers, two periods, two vehicles of three units: few enough plans to try them all."""
    seed = draw(st.integers(0, 10_000))
    ranges = {
        "capacity": (3, 3),
        "inventory": (0, 1),
        "tank_capacity": (3, 5),
        "demand": (0, 3),
        "fixed_cost": (0, 20),
    }
    instance = irpkit.generate("irpsd", customers=2, periods=2, seed=seed, **ranges).replace(vehicles=2)
    return with_random_matrix(instance, seed, 10) if draw(st.booleans()) else instance


def enumerated(instance):
    shapes = [((), ())] + [((c,), (q,)) for c in (1, 2) for q in (1, 2, 3)]
    shapes += [(order, drops) for order in ((1, 2), (2, 1)) for drops in ((1, 1), (1, 2), (2, 1))]
    days = list(combinations_with_replacement(shapes, 2))
    plans = (
        [tour(*shape, t) for t, day in enumerate(both, 1) for shape in day] for both in product(days, days)
    )
    return cheapest(instance, plans)


@settings(max_examples=12)
@given(tiny())
def test_exact_equals_enumeration_and_proven_bounds_stay_below(instance):
    optimum = enumerated(instance)
    assert cost_proven(instance) == pytest.approx(optimum)
    assert optimum - 1e-6 <= cost_found(instance, "paper", rounds=20) < math.inf
    ours, theirs = irpkit.bound(instance), irpkit.bound(instance, "paper", rounds=60)
    assert ours.proven and theirs.proven and max(ours.value, theirs.value) <= optimum + 1e-6
    flows = irpkit.bound(instance, "milp")
    assert flows.proven and flows.value == pytest.approx(flows.details["incumbent"])
    assert flows.value <= optimum + 1e-6


def test_model_p_is_exact_for_one_customer_and_p_prime_only_tightens_it():
    alone = LINE.replace(customers=[FAR])
    assert irpkit.bound(alone, "milp").value == pytest.approx(20 + 6 * 5 + 10 * 5 + 3 * 2)  # one tour of 6
    instance = irpkit.generate("irpsd", customers=3, periods=2)
    loose, tight = (irpkit.bound(instance, "milp", tightened=each) for each in (False, True))
    assert loose.value < tight.value and not tight.proven  # P lets an empty vehicle drive home by a detour


def test_lr2_as_printed_can_exceed_the_optimum():
    """Ten tours pass the far customer and end at the near one, but (15) allows that arc only once."""
    far = FAR.replace(capacity=990, inventory=0, demand=[990, 0])
    near = NEAR.replace(capacity=10, demand=[10, 0])
    instance = LINE.replace(vehicles=10, capacity=100, customers=[far, near])
    plan = irpkit.check(instance, 10 * [tour([1, 2], [99, 1])])
    printed = irpkit.bound(instance, "paper", as_printed=True)
    assert plan.feasible and printed.value > plan.objective and not printed.proven


@pytest.mark.parametrize("changes", [{}, {"min_drop": 7.5}, {"capacity": 2000}, {"vehicles": None}])
def test_methods_agree_with_the_checker_and_the_bounds(changes):
    instance = irpkit.generate(
        "irpsd", customers=15, seed=3, fleet_factor=(1, 1) if "vehicles" in changes else (1.5, 1.5)
    )
    instance = instance.replace(**{name: value for name, value in changes.items() if value})
    ours, theirs = (irpkit.solve(instance, iterations=50_000), irpkit.solve(instance, "paper", rounds=40))
    for result in (ours, theirs):
        assert result.trace[-1].objective == pytest.approx(result.objective)
    lr2 = irpkit.bound(instance, "paper", rounds=40).value
    assert lr2 <= irpkit.bound(instance).value <= ours.objective <= theirs.objective


def test_the_routing_flow_equals_a_linear_program():
    data = data_of(irpkit.generate("irpsd", customers=6, periods=1))._replace(vehicles=4)
    arcs = arcs_of(data, 2)
    routing = Routing(data, arcs, np.ones(len(arcs.tails)))
    nodes = np.arange(8)[:, None]
    balance = (routing.heads == nodes) * 1.0 - (routing.tails == nodes)
    for seed in range(10):
        costs = np.random.default_rng(seed).uniform(-900, 600, (1, len(arcs.tails)))
        every = [*costs[0], *data.back[1:], *data.fixed]
        answer = linprog(every, A_eq=balance, b_eq=np.zeros(8), bounds=[(0, most) for most in routing.most])
        assert routing.solve(costs)[0] == pytest.approx(answer.fun)


def test_a_subtour_is_cancelled():
    flows, order = without_subtours([(0, 1, 9), (1, 2, 7), (2, 3, 5), (3, 1, 2)])
    assert flows == [(0, 1, 9), (1, 2, 5), (2, 3, 3)] and order == [1, 2, 3]


def test_an_infeasible_match_is_repaired():
    """2 and 10 units reach customer 3, and 5 and 6 must leave: neither fits the lighter vehicle."""
    tours = trace([(0, 1, 3), (0, 2, 10 + 1), (1, 3, 2), (2, 3, 10), (3, 4, 5), (3, 5, 6)])
    delivered = sum((Counter(dict(stops)) for stops in tours), Counter())
    assert delivered == {1: 1, 2: 1, 3: 1, 4: 5, 5: 6}
    assert sorted(sum(q for _, q in stops) for stops in tours) == [3, 11]


def test_local_search_relocates_and_merges():
    data = data_of(LINE)
    assert improved(data, 0, [[(1, 5)], [(2, 1)]]) == [[(1, 5), (2, 1)]]
    assert improved(data, 0, [[(1, 5), (2, 3)], [(2, 6)]]) == [[(1, 5), (2, 1)], [(2, 8)]]


def relaxed_p1(instance, printed):
    """Model P1 as a linear program. Its flow problems are integral, so this is LR2's best value."""
    import highspy

    model, places = highspy.Highs(), range(len(instance.places))
    model.silent()
    arcs = [(i, j) for i in places for j in places if i != j]
    stock, cost, full = [c.inventory for c in instance.customers], 0, instance.capacity
    for period, fixed in enumerate(instance.fixed_cost):
        most = {(i, j): (1 if i else 5) if printed and j else instance.vehicles for i, j in arcs}
        x = {arc: model.addVariable(0, most[arc]) for arc in arcs}
        q = {arc: model.addVariable() for arc in arcs if arc[1]}
        model.addConstr(sum(x[0, j] for j in places[1:]) <= instance.vehicles)
        for arc in q:
            model.addConstr(q[arc] <= full * x[arc])
            model.addConstr(full * (x[arc] - 1) <= q[arc] - 1 if printed else x[arc] <= q[arc])
            cost += instance.distance(*arc) * q[arc]
        for i, customer in enumerate(instance.customers, 1):
            model.addConstr(sum(x[j, i] - x[i, j] for j in places if j != i) == 0)
            drop = sum(q[j, i] - q.get((i, j), 0) for j in places if j != i)
            left = model.addVariable(0, customer.capacity - customer.demand[period])
            model.addConstr(drop >= 0)
            model.addConstr(left == drop + stock[i - 1] - customer.demand[period])
            stock[i - 1] = left
            cost += customer.holding_cost[period] * left
            cost += (fixed + instance.return_factor * instance.distance(i, 0)) * x[i, 0]
    model.minimize(cost)
    return model.getObjectiveValue()


def test_five_departures_can_be_kept_where_a_demand_needs_more():
    instance = irpkit.generate("irpsd", customers=15, periods=2, capacity=(60, 60), seed=2)
    options = {"as_printed": True, "seconds": 600}
    loose, kept = (irpkit.bound(instance, "paper", raised=each, **options).value for each in (True, False))
    assert loose < kept <= relaxed_p1(instance, True) + 1e-6 <= 1.002 * kept
    loose, kept = (irpkit.solve(instance, "paper", raised=each, rounds=1) for each in (True, False))
    assert kept.details["duals"][0] > loose.details["duals"][0] + 1  # some goods must make a detour


@pytest.mark.parametrize("printed, within", [(True, 0.002), (False, 0.02)])
@pytest.mark.parametrize("seed", [2, 3])
def test_lr2_climbs_from_zero_to_the_value_of_its_dual(seed, printed, within):
    instance = irpkit.generate("irpsd", customers=15, periods=3, seed=seed)
    lr2, best = (
        irpkit.bound(instance, "paper", as_printed=printed, seconds=600),
        relaxed_p1(instance, printed),
    )
    assert lr2.details["values"][0] < 0.8 * best
    assert (1 - within) * best <= lr2.value <= best + 1e-6


@pytest.mark.parametrize("capacity", [60, 200])
def test_short_steps_from_the_informed_start_come_close_to_the_dual(capacity):
    """The report's registered tests rely on this."""
    instance = irpkit.generate("irpsd", customers=15, periods=3, capacity=(capacity, capacity), seed=2)
    short = {"informed": True, "optimism": 0.02, "rounds": 20}
    lr2 = irpkit.bound(instance, "paper", as_printed=True, raised=False, seconds=600, **short)
    best = relaxed_p1(instance, True)
    assert 0.997 * best <= lr2.value <= best + 1e-6


def test_tracing_only_the_last_flows_gives_one_plan_that_is_never_cheaper():
    losses = []
    for seed in range(4):
        instance = irpkit.generate("irpsd", customers=10, side=16, fixed_cost=(180, 315), seed=seed)
        each, last = (irpkit.solve(instance, "paper", rounds=40, traced=way) for way in ("each", "last"))
        assert len(last.trace) == 1 and last.details["duals"] == each.details["duals"]
        losses.append(last.objective - each.objective)
    assert min(losses) >= -1e-6 and max(losses) > 1
