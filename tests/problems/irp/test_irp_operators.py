"""Removal operators, acceptance rules and weights in the search of irp."""

import math

import cloudpickle
import numpy as np
import pytest
from enumeration import small_irp

import irpkit
from irpkit import InputError, viz
from irpkit.core.deliveries import stock_levels
from irpkit.heuristics.selection import ACCEPTANCES
from irpkit.problems.irp import Route, Solution
from irpkit.problems.irp.check import check, depot_stocks
from irpkit.problems.irp.ruin import REMOVALS
from irpkit.problems.irp.search import SearchParameters
from irpkit.problems.registry import problem_named


def town(customers=30, **recipe):
    return irpkit.generate("irp", customers=customers, seed=1, **recipe)


def plain(function):
    return irpkit.removal(function, compiled=False)


def rule(function):
    return irpkit.acceptance(function, compiled=False)


@irpkit.removal
def detours(plan, centre):
    period = np.random.randint(plan.periods)
    visits = [(centre, period)]
    if plan.visited[centre, period]:
        for customer in plan.stops(plan.route[centre, period]):
            if plan.distance(customer, plan.successor[customer, period]) > plan.stock[customer, period]:
                visits.append((customer, period))
    return visits


def routes_in(plan):
    """The routes that a view shows, as a solution has them."""
    for number, period in enumerate(plan.period):
        if len(stops := plan.stops(number)):
            yield Route(period=period + 1, customers=stops + 1, quantities=plan.quantity[stops, period])


def assert_true_view(instance, plan):
    """Hold what an operator sees against the checker's own sums. Returns the plan that it sees."""
    routes = list(routes_in(plan))
    count = len(instance.customers)
    closing = np.array(stock_levels(instance, routes))[:, :, 1]
    np.testing.assert_allclose(plan.stock, closing, atol=1e-9)
    np.testing.assert_allclose(plan.depot_stock, depot_stocks(instance, routes), atol=1e-9)
    assert plan.visited.sum() == sum(len(route.customers) for route in routes)
    for array in (plan.route, plan.successor, plan.predecessor):
        assert ((array >= 0) == plan.visited).all()
    for number, period in enumerate(plan.period):
        stops = plan.stops(number).tolist()
        assert plan.predecessor[stops, period].tolist() == [count + number, *stops][: len(stops)]
        assert set(plan.route[stops, period]) <= {number}
        assert plan.load[number] == plan.quantity[stops, period].sum()
    return Solution(routes=routes)


@pytest.mark.parametrize(
    ("recipe", "cost"),
    [
        ({"customers": 50}, 13706.8068),
        ({"customers": 30, "periods": 14, "vehicles": 9, "shortage_cost": 1}, 24163.8913),
    ],
)
def test_the_defaults_give_the_seeded_plans_of_the_search_without_operators(recipe, cost):
    """The costs are from before it took operators, after so few iterations that any change would show."""
    for setting in ({}, {"removals": "default", "weights": "adaptive"}):
        assert irpkit.solve(town(**recipe), iterations=500, **setting).objective == pytest.approx(cost)


def test_every_built_in_operator_and_rule_improves_the_first_plan():
    instance = town(vehicles=6, fleet_factor=3)
    settings = [*({"removals": r} for r in REMOVALS), *({"acceptance": a} for a in ACCEPTANCES[1:])]
    first = irpkit.solve(instance, iterations=1, two_opts=0, acceptance=rule(lambda move: False)).objective
    seen = set()
    for setting in settings:
        result = irpkit.solve(instance, iterations=600, two_opts=0, **setting)
        counts = result.operators.sum()
        assert result.objective < first and counts.calls == 600, setting
        assert (counts.accepted == counts.improved) == (setting.get("acceptance") == "better-only")
        seen.add((result.objective, counts.accepted))
    assert len(seen) == len(settings)


def test_a_compiled_operator_repeats_with_the_seed_and_agrees_with_plain_python():
    runs = [
        irpkit.solve(town(), iterations=300, removals=[operator], seed=seed)
        for operator, seed in [(detours, 0), (plain(detours.function), 0), (detours, 1)]
    ]
    paths = [(run.solution, run.operators.accepted.sum(), run.operators.improved.sum()) for run in runs]
    assert paths[0] == paths[1] != paths[2] and paths[0][2] > 0


def test_one_operator_serves_irp_and_a_routing_problem():
    near = plain(lambda plan, centre: plan.neighbours[centre, :6])
    chosen = cloudpickle.loads(
        cloudpickle.dumps(SearchParameters(removals={near: 3, "strings": 1}))
    ).removals
    for problem, removals in [("irp", chosen), ("minmax", chosen), ("irp", "lambda=3, strings=1")]:
        table = irpkit.solve(irpkit.generate(problem), iterations=200, removals=removals).operators
        assert table.weight.to_dict() == {"lambda": 0.75, "strings": 0.25} and table.improved.all()


@pytest.mark.parametrize("scale", [1, 1e-4])
def test_the_view_and_the_rule_have_the_instances_numbers(scale):
    instance = town(12, demand=(10**4, 10**5), variation=0.3, holding_cost=(1e-5, 5e-5))
    customers = [
        c.replace(x=scale * c.x, y=scale * c.y, holding_cost=scale * c.holding_cost, min_inventory=7)
        for c in instance.customers
    ]
    depot = instance.depot.replace(x=0, y=0, holding_cost=scale * 3e-5)
    instance = instance.replace(customers=customers, depot=depot, metric="euclidean")
    verdicts = []

    def look(plan, centre):
        for name in ("x", "y", "inventory", "min_inventory", "holding_cost"):
            assert getattr(plan, name).tolist() == [getattr(c, name) for c in customers]
        assert plan.tank.tolist() == [c.capacity for c in customers]
        assert plan.demand.tolist() == [list(c.demand) for c in customers]
        assert (plan.capacity, plan.depot_holding_cost) == (instance.capacity, depot.holding_cost)
        assert plan.periods == 6 and plan.in_region.all() and np.isinf(plan.shortage_cost).all()
        assert plan.distance(centre, 12 + 5) == pytest.approx(instance.distance(centre + 1, 0))
        reach = [plan.distance(centre, c) for c in plan.neighbours[centre]]
        assert reach == sorted(reach) and len(reach) == 11
        verdicts.append(check(instance, assert_true_view(instance, plan)))
        return plan.neighbours[centre, :3]

    def costed(move):
        assert not verdicts[-1].feasible or move.current == pytest.approx(verdicts[-1].objective)
        return move.candidate < move.current + move.temperature

    irpkit.solve(instance, iterations=40, removals=plain(look), acceptance=rule(costed))
    assert len({verdict.objective for verdict in verdicts if verdict.feasible}) > 3


def test_the_view_stays_true_and_any_answer_is_safe_on_odd_instances():
    def anything(plan, centre):
        assert_true_view(instance, plan)
        visits = np.argwhere(np.random.rand(*plan.route.shape) < 0.4).tolist()
        return 2 * [*visits, *[centre] * (np.random.rand() < 0.3)]

    solved = 0
    for seed in range(24):
        instance = small_irp(seed).replace(policy="maximum level", shortage_cost=[None, 3][seed % 2])
        try:
            result = irpkit.solve(instance, iterations=30, removals=[plain(anything), "swap", "default"])
        except irpkit.InfeasibleError:
            continue
        if result.feasible:
            assert result.trace[-1].objective == pytest.approx(result.objective)
            solved += 1
    assert solved > 12


def test_a_large_instance_shows_its_region_and_ignores_customers_outside():
    instance = town(450, periods=3, vehicles=30, fleet_factor=4)
    regions = {}
    last = []

    def far_and_near(plan, centre):
        region = plan.in_region.tobytes()
        if region not in regions:
            regions[region] = assert_true_view(instance, plan)
        elif last[0] == region:
            assert (plan.visited == last[1])[~plan.in_region].all()
        last[:] = region, plan.visited.copy()
        assert plan.in_region[centre] and plan.in_region.sum() < 100
        return [*plan.neighbours[centre, :5], *range(0, 450, 9)]

    result = irpkit.solve(instance, iterations=300, removals=plain(far_and_near))
    assert len(regions) > 3 and result.objective < result.trace[0].objective
    assert result.operators.best.sum() > len(regions)


@pytest.mark.parametrize("in_pairs", [False, True])
def test_only_what_an_operator_returns_is_removed(in_pairs):
    seen = []

    def few(plan, centre):
        seen.append(plan.route.copy())
        return [(customer, 7) for customer in range(0, 30, 3)] if in_pairs else range(0, 30, 3)

    irpkit.solve(town(periods=16), iterations=150, removals=plain(few), two_opts=0)
    before = np.array(seen[:-1])
    changed = before != np.array(seen[1:])
    assert set(np.nonzero(changed)[1]) <= set(range(0, 30, 3))
    periods = set(np.nonzero(changed)[2])
    lost_in = set(np.nonzero(changed & (before >= 0))[2])
    if in_pairs:
        assert lost_in == {7} and {7} < periods <= set(range(2, 13))
    else:
        assert min(lost_in) < 2 and max(lost_in) > 12


def test_a_users_rule_is_asked_once_an_iteration_and_decides():
    moves = []

    def third(move):
        moves.append(move)
        return move.iteration % 3 == 0 and move.candidate < move.current + 5

    instance = town(fleet_factor=9)
    result = irpkit.solve(instance, iterations=150, acceptance=rule(third), two_opts=0)
    assert [move.iteration for move in moves] == list(range(1, 151))
    for move, following in zip(moves, moves[1:], strict=False):
        taken = move.iteration % 3 == 0 and move.candidate < move.current + 5
        assert following.current == pytest.approx(move.candidate if taken else move.current)
        assert 0 < following.temperature < move.temperature and move.progress < following.progress < 1
    assert math.isfinite(moves[0].best) and moves[0].best > moves[-1].best >= result.objective - 1e-6


@pytest.mark.parametrize(
    ("name", "definition"),
    [
        ("threshold", lambda m: m.candidate <= m.current + m.temperature),
        ("record-to-record", lambda m: m.candidate <= max(m.current, m.best + m.temperature)),
    ],
)
def test_a_named_rule_accepts_what_its_definition_does(name, definition):
    """A user's rule draws other random numbers, so only the counts of accepted worse plans can agree."""
    worse = []
    for each in (name, rule(definition)):
        runs = (
            irpkit.solve(town(fleet_factor=9), iterations=1000, acceptance=each, seed=s) for s in range(4)
        )
        worse.append(sum((run.operators.accepted - run.operators.improved).sum() for run in runs))
    assert worse[0] == pytest.approx(worse[1], rel=0.25)


def test_weights_are_kept_or_follow_the_scores_of_new_plans():
    result = irpkit.solve(town(), iterations=2000, removals="strings=3, random=1, route=0")
    assert result.operators.calls.tolist() == pytest.approx([1500, 500, 0], rel=0.12)
    assert 0 < result.operators.seconds.sum() < result.seconds
    lines = viz.plot_operators(result, "accepted").lines
    assert [line.get_ydata()[-1] for line in lines] == result.operators.accepted.tolist()
    setting = {
        "removals": [plain(lambda plan, centre: []), "related"],
        "weights": "adaptive",
        "reaction": 0.5,
    }
    for customers, all_new in ((60, True), (3, False)):
        table = irpkit.solve(
            town(customers, periods=3), iterations=100, start_temperature=50, **setting
        ).operators
        busy = table.loc["related"]
        # The idle operator earns nothing, so its weight has halved from 0.5; see tests/heuristics.
        score = (0.25 * busy.weight / table.weight.iloc[0] - 0.25) / 0.5 * busy.calls
        if_new = 33 * busy.best + 9 * (busy.improved - busy.best) + 13 * (busy.accepted - busy.improved)
        assert score == pytest.approx(if_new, rel=0.05) if all_new else 0 < score < 0.8 * if_new


def by_links(plan, centre):
    return [plan.first[0], plan.due[centre] > 0]


def by_route(plan, centre):
    return [c for c in plan.neighbours[centre] if plan.route[c] == plan.route[centre]]


def late(plan, centre):
    return np.array([[centre, plan.periods]])


@pytest.mark.parametrize(
    ("problem", "operator", "message"),
    [
        (
            "irp",
            by_links,
            r"line \d+: Unknown attribute 'due' of type PeriodPlan\n.*\nFor irp, plan has periods, ",
        ),
        ("irp", plain(by_links), r"no attribute 'due'\n.*\nFor irp, plan has periods, "),
        ("irp", plain(by_route), r"ambiguous.*\n.*\n.*irp has a column for each period in plan.route\.$"),
        (
            "minmax",
            detours,
            r"'periods' of type Plan\n.*\nFor mdvrp, minmax, .* Only that of irp has periods",
        ),
        ("minmax", plain(lambda plan, centre: [plan.route[centre, 0]]), "Only that of irp has periods"),
        ("irp", late, r"must return .* pairs \(customer, period\).* not the period 6; the last is 5"),
        ("irp", plain(lambda plan, centre: [(30, 0)]), "not 30; the last is 29"),
        ("irp", plain(lambda plan, centre: (1, 2)), r"must return an array or a list .* not \(1, 2\)"),
        ("irp", plain(lambda plan, centre: [(1, 2, 3)]), r"not \[\(1, 2, 3\)\]"),
        ("irp", plain(lambda plan, centre: plan.stock[centre]), r"not array\("),
        ("irp", plain(lambda plan, centre: plan.stock.fill(0)), "read-only"),
        ("irp", "worst", "unknown removal 'worst'; known: default, strings, related"),
        ("minmax", "swap", "unknown removal 'swap'"),
    ],
)
def test_an_unfit_operator_gets_a_clear_error(problem, operator, message):
    with pytest.raises(InputError, match=message):
        irpkit.solve(irpkit.generate(problem, customers=30), iterations=20, removals=[operator])


def test_a_failing_rule_is_explained():
    with pytest.raises(InputError, match=r"lambda failed at line \d+: ZeroDivisionError"):
        irpkit.solve(town(), iterations=50, acceptance=rule(lambda move: 1 / (move.iteration - 9) > 0))


@pytest.mark.parametrize("problem", ["irpsd", "petrol"])
@pytest.mark.parametrize("name", ["removals", "acceptance"])
def test_irpsd_and_petrol_say_that_they_take_no_operators(problem, name):
    instance = irpkit.generate(problem, customers=5)
    for call in (
        lambda: irpkit.solve(instance, **{name: detours}),
        lambda: irpkit.sweep([instance], grid={name: ["strings"]}, jobs=1),
        lambda: irpkit.tune([instance], "search", [name], trials=2, iterations=1, jobs=1),
    ):
        with pytest.raises(InputError, match="irpsd and petrol take no operators"):
            call()


@pytest.mark.parametrize("method", ["search", "rolling", "reorder", "fixed"])
def test_a_sweep_counts_an_operator_and_notices_its_edit_also_in_a_policy(method, tmp_path):
    def some(plan, centre):
        return plan.neighbours[centre, :count]

    instance = town(10, periods=3, history=8, noise=0.2, shortage_cost=20)
    setting = {"removals": [plain(some)], "two_opts": 0}
    variant = {method: setting if method == "search" else {"settings": setting}}
    tables = []
    for count in (0, 0, 4):  # noqa: B007
        tables.append(irpkit.sweep([instance], variant, iterations=90, store=tmp_path / "runs", jobs=1))
    assert [table.attrs["computed"] for table in tables] == [1, 0, 1]
    assert tables[0]["some.accepted"][0] == 0 < tables[2]["some.accepted"][0]
    assert tables[2]["some.calls"][0] == tables[2].iterations[0] > 0


def test_a_policy_compiles_its_planners_operator():
    instance = town(10, periods=3, history=8, noise=0.2, shortage_cost=20)
    result = irpkit.solve(instance, "rolling", iterations=300, settings={"removals": "detours, default"})
    assert result.parameters["settings"]["removals"].functions["detours"].native is not None
    assert result.feasible and result.operators.calls.sum() == 300
    with pytest.raises(InputError, match="settings: removals: unknown removal 'worst'"):
        irpkit.solve(instance, "rolling", settings={"removals": "worst"})


def test_the_policies_keep_their_own_defaults():
    for name in ("fixed", "rolling", "reorder"):
        ours, theirs = (problem_named(problem).method(name).parameters() for problem in ("irp", "irpsd"))
        assert vars(ours) == vars(theirs)
