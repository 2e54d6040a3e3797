"""Random demand, from the generators and from `redraw`."""

import numpy as np
import pytest

from irpkit import InputError, generate, redraw
from irpkit.experiments.analysis.literature import best_known

BOTH = pytest.mark.parametrize("problem", ["irp", "irpsd"])
PROCESS = {"noise": 0.4, "season": 4, "swing": 0.5, "correlation": 0.6}


def table(instance, field="demand"):
    return np.array([getattr(customer, field) for customer in instance.customers])


def without_demand(instance):
    plain = [c.replace(demand=[0] * instance.periods, history=()) for c in instance.customers]
    return instance.replace(customers=plain, shortage_cost=None).digest


def assert_process(demand):
    """Around 1000, a cycle of four periods that swings by half has the means below."""
    assert (demand >= 0).all() and not (demand % 1).any()
    shares = demand / np.resize([500, 1000, 1500, 1000], demand.shape[1])
    assert [shares[:, phase::4].mean() for phase in range(4)] == pytest.approx([1] * 4, abs=0.08)
    assert shares.std() == pytest.approx(0.4, abs=0.04)
    assert np.corrcoef(shares)[np.triu_indices(len(shares), 1)].mean() == pytest.approx(0.6, abs=0.07)


def test_the_released_generators_give_the_same_instances():
    assert generate("irp", variation=0.6, tank=(1, 2), customers=9).digest.startswith("2ea570ad2290")
    assert generate("irpsd", tank_capacity=(100, 200), customers=9).digest.startswith("c172ab65282b")


@BOTH
def test_history_demand_and_redraws_have_the_stated_noise_season_and_correlation(problem):
    """The history is no whole number of cycles, so a cycle that started again would show."""
    instance = generate(problem, customers=8, periods=1000, history=999, demand=(1000, 1000), **PROCESS)
    for demand in (table(instance), table(instance, "history")[:, 3:], table(redraw(instance, 1))):
        assert_process(demand)


@pytest.mark.parametrize(
    "problem, recipe",
    [("irp", {"demand": (200, 200), "variation": 0.5}), ("irpsd", {"demand": (100, 300)})],
)
def test_a_history_alone_continues_the_uniform_demand_and_changes_nothing_else(problem, recipe):
    plain, instance = generate(problem, **recipe), generate(problem, history=100, **recipe)
    past = table(instance, "history")
    assert (past.min(), past.max()) == (100, 300) and past.std() == pytest.approx(200 / 12**0.5, rel=0.03)
    assert (table(plain) == table(instance)).all() and without_demand(plain) == without_demand(instance)


@BOTH
def test_tanks_and_fleet_grow_only_if_all_demand_must_be_met(problem):
    losing, strict = generate(problem, shortage_cost=3, **PROCESS), generate(problem, **PROCESS)
    assert without_demand(losing) == without_demand(generate(problem))
    assert (table(losing) == table(strict)).all() and set(table(losing, "shortage_cost")) == {3}
    assert (table(strict).max(axis=1) <= table(strict, "capacity")).all()
    assert table(strict).sum(axis=0).max() <= strict.vehicles * strict.capacity


@BOTH
def test_a_draw_depends_on_the_history_and_the_seed_but_not_on_the_old_demand(problem):
    instance = generate(problem, customers=5, history=20, noise=0.3)
    other = instance.replace(customers=[c.replace(demand=c.demand[::-1]) for c in instance.customers])
    assert redraw(instance, 1).digest == redraw(other, 1).digest != redraw(instance, 2).digest
    for drawn in (redraw(instance, 1), redraw(instance, 1, noise=0.1)):
        assert (table(drawn, "history") == table(instance, "history")).all()
        assert without_demand(drawn) == without_demand(instance)


def test_noise_goes_around_the_instances_own_demand_and_makes_a_history():
    instance = generate("irp", customers=8, periods=1000, demand=(1000, 1000), season=4, swing=0.5)
    drawn = redraw(instance, 0, noise=0.4, correlation=0.6, history=999)
    assert_process(table(drawn))
    assert_process(table(drawn, "history")[:, 3:])
    small = instance.replace(customers=[instance.customers[0].replace(demand=0.25)])
    assert table(redraw(small, 0, noise=0), "history").tolist() == [[0.25] * 50]


def test_draws_have_their_own_names_and_no_published_cost():
    instance = generate("irp", customers=3).replace(name="p01")
    names = {redraw(instance, seed, noise=noise).name for seed in (0, 1) for noise in (0.1, 0.2)}
    assert len(names) == 4 and best_known("p01") > 0 and np.isnan([*map(best_known, names)]).all()


@pytest.mark.parametrize(
    "recipe, arguments, message",
    [
        ({}, {}, "needs 2 periods of history, not 0"),
        ({"history": 1}, {}, "needs 2 periods of history, not 1"),
        ({"history": 9}, {"correlation": 0.5}, "correlation needs noise"),
        ({"history": 9}, {"noise": 0.1, "history": 5}, "has one of 9 periods"),
        ({}, {"noise": -1}, "noise: expected at least 0"),
        ({}, {"noise": 0.1, "correlation": 2}, "correlation: expected at most 1"),
        ({}, {"noise": 0.1, "seed": "one"}, "seed: expected a number"),
        ({"problem": "mdvrp"}, {}, "instance of irp or irpsd, got <mdvrp"),
    ],
)
def test_bad_arguments_are_named(recipe, arguments, message):
    with pytest.raises(InputError, match=message):
        redraw(generate(**{"problem": "irp", "customers": 3} | recipe), **{"seed": 0} | arguments)
