"""A longest duration with free departure."""

import math

import numpy as np
import pytest
from enumeration import cost_found, mdvrp_optimum
from support import data

import irpkit
from irpkit.experiments import best_known, published
from irpkit.formats.benchmarks import sources
from irpkit.problems.mdvrp import Instance

BOTH = [{"depot": 1, "customers": [1, 2]}]


def line(longest, **changes):
    """The first customer must be reached by 50, so the vehicle leaves by 40. It waits for the second
    until 100 and is home at 120: one route takes 80 at best, though it drives only 40."""
    customers = [{"x": 10, "y": 0, "demand": 1, "due": 50}, {"x": 20, "y": 0, "demand": 1, "ready": 100}]
    customers[1]["due"], depots = 200, [{"x": 0, "y": 0, "vehicles": 2}]
    content = {"capacity": 2, "horizon": 300, "depots": depots, "customers": customers}
    return Instance(max_duration=longest, **content | changes)


def test_the_vehicle_leaves_late_but_cannot_avoid_all_waiting():
    assert irpkit.check(line(80), BOTH).feasible
    assert irpkit.plan_table(line(80), BOTH).departure.tolist() == [40, 50, 100, 120]
    assert irpkit.check(line(79), BOTH).violations == (
        "route 1 takes 80 at best, over the longest duration of 79",
    )


@pytest.mark.parametrize("method", ["search", "paper", "exact"])
def test_the_limit_splits_the_route(method):
    budget = {} if method == "exact" else {"iterations": 2000}
    assert [cost_found(line(longest), method, **budget) for longest in (80, 79)] == [40, 60]


def test_a_customer_too_far_for_the_limit_is_named():
    with pytest.raises(irpkit.InfeasibleError, match="customer 2 .* a round trip takes 40; .* is 39"):
        irpkit.solve(line(39))


def test_the_departure_is_the_best_of_all_whole_times():
    """With whole numbers, some whole departure is best."""
    rng, verdicts = np.random.default_rng(0), []
    for _ in range(200):
        stops = [(*rng.integers(0, 15, 2), *np.sort(rng.integers(0, 120, 2))) for _ in range(3)]
        shortest = math.inf
        for left in range(5, 121):
            time, here = left, 0
            for x, service, ready, due in stops:
                time = max(time + abs(x - here), ready)
                time, here = (time + service if time <= due else math.inf), x
            shortest = min(shortest, time + here - left)
        customers = [
            {"x": x, "y": 0, "demand": 0, "service": s, "ready": r, "due": d} for x, s, r, d in stops
        ]
        instance = line(60, customers=customers, depots=[{"x": 0, "y": 0, "vehicles": 1, "ready": 5}])
        verdicts.append(irpkit.check(instance, [{"depot": 1, "customers": [1, 2, 3]}]).feasible)
        assert verdicts[-1] == (shortest <= 60)
    assert 20 < sum(verdicts) < 180


@pytest.mark.parametrize("seed", range(12))
def test_exact_and_search_agree_with_enumeration_where_the_limit_binds(seed):
    free = irpkit.generate(
        "mdvrp", seed=seed, style="cordeau", customers=6, depots=1, vehicles=6, window=90
    )
    instance = free.replace(max_duration=200)
    optimum = mdvrp_optimum(instance)
    assert cost_found(instance, "exact") == pytest.approx(optimum)
    assert cost_found(instance, "search", iterations=5000) == pytest.approx(optimum)


@pytest.mark.parametrize("ending", [".json", ".csv", ".xlsx", ".vrp", ".txt"])
def test_every_format_keeps_it(ending, tmp_path):
    irpkit.save(line(80), tmp_path / f"a{ending}")
    assert irpkit.load(tmp_path / f"a{ending}").digest == line(80).digest


def test_a_sheet_gives_it_by_the_clock(tmp_path):
    rows = ["problem,mdvrp", "capacity,9", "speed,50", "Max route duration,8:30", ""]
    rows += ["kind,x,y,vehicles,demand,ready", "depot,0,0,1,,06:00", "customer,5,5,,1,09:00"]
    (tmp_path / "a.csv").write_text("\n".join(rows))
    assert irpkit.load(tmp_path / "a.csv").max_duration == 8.5


def test_cordeaus_type_6(tmp_path):
    rows = ["6 2 2 1", "80 2", "1 10 0 0 1 1 1 1 0 50", "2 20 0 0 1 1 1 1 100 200", "3 0 0 0 0 0 0 0 300"]
    (tmp_path / "a.txt").write_text("\n".join(rows))
    assert irpkit.load(tmp_path / "a.txt").digest == line(80).digest


@pytest.mark.parametrize("name", ["PR11A", "PR12B", "PR15A", "PR17B", "PR20A", "PR24B"])
def test_published_plans_check(name):
    """Their costs add up arcs that are rounded to thousandths."""
    plan, instance = irpkit.load_solution(data(f"mdvrptw/{name}.sol")), irpkit.load(name)
    verdict = irpkit.check(instance, plan)
    assert verdict.feasible and not verdict.note
    assert verdict.objective == pytest.approx(best_known(name), abs=0.02)
    assert not irpkit.check(instance.replace(max_duration=instance.max_duration - 10), plan).feasible


@pytest.mark.parametrize("file", ["x/X-n176-k26", "belgium/Antwerp1", "homberger/RC1_10_2"])
def test_the_large_sets_load_by_name_with_their_records(file):
    plan, name = irpkit.load_solution(data(f"{file}.sol")), file.split("/")[1]
    verdict = irpkit.check(irpkit.load(name), plan)
    assert verdict.feasible and verdict.objective == pytest.approx(best_known(name))
    assert sum(name.lower() in sources() for name in published("large-best").index) == 198


def test_a_damaged_plan_for_several_depots_is_still_understood_or_refused():
    plan, instance = irpkit.load_solution(data("mdvrptw/PR11A.sol")), irpkit.load("PR11A")
    first, *others = plan.routes
    short = plan.replace(routes=[first.replace(customers=first.customers[1:]), *others])
    assert irpkit.check(instance, short).violations == ("customer 217 is not visited",)
    with pytest.raises(irpkit.InputError, match="each of the 40 vehicles; it has 39"):
        irpkit.check(instance, plan.replace(routes=others))
