"""Removal operators, acceptance rules and weights, for the problems of the shared engine."""

import math
import random

import numba
import numpy as np
import pytest
from enumeration import with_random_matrix

import irpkit
from irpkit import InputError, viz
from irpkit.heuristics.selection import ACCEPTANCES, REMOVALS

PROBLEMS = ("mdvrp", "minmax", "tmzt", "rich")


def small(problem, customers=40):
    return irpkit.generate(problem, customers=customers, seed=1)


def plain(function):
    return irpkit.removal(function, compiled=False)


def saving(plan, c):
    before, after = plan.predecessor[c], plan.successor[c]
    return plan.distance(before, c) + plan.distance(c, after) - plan.distance(before, after)


@irpkit.removal
def mixed(plan, centre):
    chosen = [c for c in plan.stops(plan.route[centre]) if saving(plan, c) > 1 and np.random.rand() < 0.5]
    for c in plan.neighbours[centre, : np.random.randint(1, 9)]:
        chosen.append(c)
    return np.repeat(np.array(chosen), 2)


@pytest.mark.parametrize(
    ("problem", "recipe", "cost"),
    [
        ("mdvrp", {"customers": 100}, 2266.728554),
        ("mdvrp", {"customers": 60, "window": 30}, 2279.071941),
        ("minmax", {"customers": 100}, 5.919068),
        ("tmzt", {"customers": 200}, 14298.272267),
    ],
)
def test_the_settings_of_the_last_release_give_its_seeded_plans(problem, recipe, cost):
    """The costs are those of be6ca0a, after so few iterations that any other choice would show."""
    then = {"descent": 0, "start_temperature": 0.6, "end_temperature": 0.03} if problem == "tmzt" else {}
    if "window" in recipe:  # the local search has further moves there; this cost is that of c6abfd9
        then = {"descent": 0}
    result = irpkit.solve(irpkit.generate(problem, **recipe), iterations=300, **then)
    assert result.objective == pytest.approx(cost)


@pytest.mark.parametrize("problem", PROBLEMS)
def test_every_built_in_operator_and_rule_improves_the_first_plan(problem):
    instance, seen = small(problem, 150), set()
    for setting in [*({"removals": r} for r in REMOVALS), *({"acceptance": a} for a in ACCEPTANCES)]:
        result = irpkit.solve(instance, iterations=1500, **setting)
        assert result.objective < result.trace[0].objective, setting
        seen.add((result.objective, result.operators.accepted.sum()))
    assert len(seen) == len(REMOVALS) + len(ACCEPTANCES)


@pytest.mark.parametrize("problem", PROBLEMS)
def test_a_compiled_operator_repeats_with_the_seed_and_agrees_with_plain_python(problem):
    """numba draws the same numbers as numpy does, so the two must take the same path."""
    instance, before = small(problem), (np.random.get_state()[1].copy(), random.getstate())
    runs = [
        irpkit.solve(instance, iterations=300, removals=[operator], seed=seed)
        for operator, seed in [(mixed, 0), (plain(mixed.function), 0), (mixed, 1)]
    ]
    paths = [(run.solution, run.operators.accepted.sum(), run.operators.improved.sum()) for run in runs]
    assert paths[0] == paths[1] != paths[2]
    assert (np.random.get_state()[1] == before[0]).all() and random.getstate() == before[1]


def test_threads_on_one_plan_repeat_and_count_all_calls():
    instance = irpkit.generate("mdvrp", customers=1000, style="cordeau", vehicles=200)
    one, two = (irpkit.solve(instance, iterations=2500, threads=2, removals=mixed) for _ in range(2))
    assert one.solution == two.solution and one.objective < one.trace[0].objective
    assert one.operators.calls.sum() == 2 * 2498 + 1  # the first two iterations have one thread


@pytest.mark.parametrize("problem", PROBLEMS)
@pytest.mark.parametrize("scale", [1, 1e-4])
def test_the_view_has_the_instances_numbers_and_a_whole_plan(problem, scale):
    instance, looks = small(problem, 20), []
    moved = {
        name: [place.replace(x=scale * place.x, y=scale * place.y) for place in group]
        for name, group in vars(instance).items()
        if name in ("customers", "depots", "supply_points", "waiting_stations")
    }
    for name in {"depot", "garage"} & set(vars(instance)):
        home = getattr(instance, name)
        moved[name] = home.replace(x=scale * home.x, y=scale * home.y)
    instance, first = instance.replace(**moved), len(instance.places) - 20

    def look(plan, centre):
        assert plan.x.tolist() == [c.x for c in instance.customers]
        assert plan.distance(3, centre) == pytest.approx(instance.distance(first + 3, first + centre))
        reach = [plan.distance(centre, c) for c in plan.neighbours[centre]]
        assert reach == sorted(reach) and len(reach) == 19
        routes = [plan.stops(route).tolist() for route in range(len(plan.first))]
        assert sorted(sum(routes, [])) == np.flatnonzero(plan.route >= 0).tolist()
        for number, stops in enumerate(routes):
            assert plan.predecessor[stops].tolist() == [20 + number, *stops][: len(stops)]
            assert set(plan.route[stops]) <= {number}
        if problem == "tmzt":
            zone = instance.customers[centre].supply_point
            assert (plan.route >= 0).tolist() == [c.supply_point == zone for c in instance.customers]
        looks.append(routes)
        return plan.neighbours[centre, :5]

    irpkit.solve(instance, iterations=100, removals=[plain(look), "rewire"])
    assert len({str(routes) for routes in looks}) > 3


@pytest.mark.parametrize("problem", ["minmax", "tmzt"])
def test_only_the_customers_that_an_operator_returns_move(problem):
    instance, seen = small(problem), {}

    def few(plan, centre):
        routes = (plan.stops(route) for route in range(len(plan.first)))
        rest = sorted(filter(None, ([c for c in stops if c % 3] for stops in routes)))
        assert seen.setdefault(tuple(plan.route >= 0), rest) == rest
        return range(0, 40, 3)

    alone = {"descent": 0} if problem == "tmzt" else {}  # the local search may move any customer
    result = irpkit.solve(instance, iterations=200, removals=plain(few), **alone)
    assert result.operators.accepted.sum() > 0


@numba.njit
def unchecked(values, index):
    return values[index]


def beyond(plan, centre):
    return [unchecked(plan.route, centre + 10**9)]


def stranger(plan, centre):
    return [centre, -1]


def sometimes(plan, centre):
    if random.random() < 0.05:
        raise ValueError("not today")
    return [centre]


def unsupported(plan, centre):
    return np.lexsort((plan.x, plan.y))[:5]


def unset(plan, centre):
    if centre < 8:
        chosen = [centre]
    chosen.append(0)
    return chosen


def unnamed(plan, centre):
    return [centre + missing]  # noqa: F821


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (beyond, r"beyond failed at line \d+: IndexError: .*\n    return values\[index"),
        (stranger, r"must return .* whole numbers from 0, not -1; the last is 39"),
        (unset, r"chosen may have no value here.*\n    chosen.append"),
        (lambda plan, centre: [plan.neighbours.flat[10**9]], "no index in 'flat'"),
        (plain(lambda plan, centre: plan.x > 0), r"must return .* not array\("),
        (sometimes, r"failed at line \d+: ValueError: not today\n    raise ValueError"),
        (
            unsupported,
            r"compile unsupported at line \d+: .*lexsort.*\n    return np.lex.*\n.*compiled=False",
        ),
        (unnamed, r"'missing' is not defined\n    return \[centre \+ missing"),
        (lambda plan, centre: plan.x > 0, r"must return .* not array\(bool"),
    ],
)
def test_a_faulty_operator_gets_a_short_error_with_its_line(function, message):
    with pytest.raises(InputError, match=message) as raised:
        irpkit.solve(small("minmax"), iterations=500, removals=[function])
    assert len(str(raised.value)) < 400


def test_what_numba_cannot_compile_runs_as_plain_python():
    assert (
        irpkit.solve(small("mdvrp"), iterations=50, removals=plain(unsupported)).operators.calls.sum() == 49
    )


def test_an_operator_that_needs_coordinates_is_told_when_there_are_none():
    instance = with_random_matrix(small("minmax"), 1, 50)
    instance = instance.replace(customers=[c.replace(x=None, y=None) for c in instance.customers])
    with pytest.raises(InputError, match="no coordinates"):
        irpkit.solve(instance, iterations=50, removals=plain(lambda plan, centre: [int(plan.x[centre])]))


def test_a_large_array_that_is_changed_and_restored_gives_the_first_plan_again():
    """numba holds an array of over a megabyte by its address."""

    def listed(plan, centre):
        return table[centre, :8]

    table, accepted = np.random.default_rng(0).integers(40, size=(40, 4000)), []
    original = table.copy()
    for change in range(3):
        table = original if change == 2 else np.multiply(table, 1 - change, out=table)
        accepted.append(
            irpkit.solve(small("mdvrp"), iterations=200, removals=listed).operators.accepted.sum()
        )
    assert accepted[0] == accepted[2] > accepted[1]


def test_an_operators_memory_lasts_for_one_run():
    def counting(plan, centre):
        plan.memory[0] += 1
        seen.append(plan.memory[0])
        return [centre]

    seen = []
    for _ in range(2):
        irpkit.solve(small("tmzt", 100), iterations=300, removals=plain(counting))
    assert seen == 2 * list(range(1, 301))


def test_a_changed_variable_is_compiled_anew():
    def some(plan, centre):
        return plan.neighbours[centre, :count]

    accepted = []
    for count in (0, 8):  # noqa: B007
        accepted.append(
            irpkit.solve(small("minmax"), iterations=200, removals=some).operators.accepted.sum()
        )
    assert accepted[0] == 0 < accepted[1]


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ({"removals": ["string"]}, "did you mean 'strings'"),
        ({"removals": []}, "at least one operator"),
        ({"removals": {"route": -1}}, "route: expected a weight of at least 0"),
        ({"removals": "route=x"}, "route: expected a weight"),
        ({"removals": ["route", "route"]}, "listed twice"),
        ({"removals": [3]}, "expected a plain function"),
        ({"removals": lambda plan: []}, r"must take \(plan, centre\)"),
        ({"removals": "route", "rewire": 0.9}, "give 'rewire' a weight"),
        ({"acceptance": mixed}, "defined with @irpkit.removal"),
        ({"acceptance": irpkit.acceptance(lambda move: 0.5, compiled=False)}, "True or False, not 0.5"),
        ({"acceptance": "greedy"}, "unknown acceptance"),
    ],
)
def test_bad_settings_are_refused(setting, message):
    with pytest.raises(InputError, match=message):
        irpkit.solve(small("minmax"), iterations=2, **setting)


def test_calls_follow_fixed_weights_and_the_counts_add_up():
    result = irpkit.solve(small("minmax", 80), iterations=8001, removals="strings=3, random=1, route=0")
    table = result.operators
    assert table.calls.sum() == 8000 and table.calls.tolist() == pytest.approx([6000, 2000, 0], rel=0.07)
    assert table.weight.tolist() == [0.75, 0.25, 0]
    assert (table.improved <= table.accepted).all() and (table.accepted <= table.calls).all()
    assert table.best.sum() >= len(result.trace) - 1 > 0 and 0 < table.seconds.sum() < result.seconds
    again = irpkit.solve(small("minmax", 80), iterations=8001, **result.parameters)
    assert again.solution == result.solution
    lines = viz.plot_operators(result, "accepted").lines
    assert [line.get_ydata()[-1] for line in lines] == table.accepted.tolist()
    assert len(viz.plot_operators(result).figure.axes) == len(table.columns)
    assert irpkit.solve(small("petrol", 5), iterations=5).operators.empty


def test_adaptive_weights_follow_ropke_and_pisinger():
    """After one segment, an operator that earned nothing has the weight (1 - r) w. The other has
    (1 - r) w + r times its mean score, which is 33 for a new best plan and 9 or 13 for another new one."""
    idle, setting = plain(lambda plan, centre: []), {"weights": "adaptive", "reaction": 0.5}
    instance = small("minmax", 80)
    table = irpkit.solve(instance, iterations=101, removals=[idle, "strings"], **setting).operators
    busy = table.loc["strings"]
    score = (0.25 * busy.weight / table.weight.iloc[0] - 0.25) / 0.5 * busy.calls
    assert busy.best > 0 and score == pytest.approx(round(score))
    assert 33 * busy.best < score <= 33 * busy.best + 13 * busy.accepted
    table = irpkit.solve(instance, iterations=3000, removals=[idle, "strings"], **setting).operators
    assert table.calls.iloc[0] < 100


def test_only_better_only_never_accepts_a_worse_plan():
    instance = small("mdvrp", 120)  # from 100 customers on, all plans are feasible
    for rule in ACCEPTANCES:
        table = irpkit.solve(instance, iterations=1000, acceptance=rule).operators.sum()
        assert (table.accepted == table.improved) == (rule == "better-only")


@pytest.mark.parametrize("name", ["threshold", "record-to-record"])
def test_a_rule_accepts_what_its_definition_does(name):
    """A user's rule draws other random numbers, so only the counts of accepted worse plans can agree."""
    rules = {
        "threshold": lambda m: m.candidate <= m.current + m.temperature,
        "record-to-record": lambda m: m.candidate <= max(m.current, m.best + m.temperature),
    }
    instance, means = small("mdvrp", 120), []
    for rule in (name, irpkit.acceptance(rules[name], compiled=False)):
        tables = (
            irpkit.solve(instance, iterations=1500, acceptance=rule, seed=s).operators for s in range(4)
        )
        means.append(sum((table.accepted - table.improved).sum() for table in tables))
    assert means[0] == pytest.approx(means[1], rel=0.25)


def test_a_users_rule_sees_true_costs_and_decides():
    instance, moves = small("mdvrp", 120), []

    def third(move):
        moves.append(move)
        move.memory[0] += 1
        return move.iteration % 3 == 0 and move.candidate < move.current + 5

    result = irpkit.solve(instance, iterations=300, acceptance=irpkit.acceptance(third, compiled=False))
    assert moves[0].current == pytest.approx(result.trace[0].objective) and moves[0].memory[0] == 299
    for move, following in zip(moves, moves[1:], strict=False):
        taken = move.iteration % 3 == 0 and move.candidate < move.current + 5
        assert following.current == pytest.approx(move.candidate if taken else move.current)
        assert following.temperature > 0 and 0 <= move.progress <= following.progress <= 1
    assert moves[-1].best == pytest.approx(result.objective) and math.isfinite(moves[0].best)
    assert irpkit.solve(instance, iterations=300, acceptance=lambda move: False).objective == moves[0].best
    with pytest.raises(InputError, match="lambda failed at line .* out of bounds"):
        irpkit.solve(
            instance, iterations=300, acceptance=lambda move: move.memory[10_000 * move.iteration] > 0
        )
