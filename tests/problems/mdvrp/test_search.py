import pytest
from enumeration import cost_found, mdvrp_optimum, small_mdvrp
from hypothesis import given
from support import data, references

import irpkit
from irpkit.experiments import best_known


@references("mdvrp")
def test_search_reaches_the_reference_optimum(instance, optimum):
    assert irpkit.check(instance, optimum).objective == pytest.approx(optimum.objective)
    assert irpkit.solve(instance, iterations=5000).objective == pytest.approx(optimum.objective)


@given(small_mdvrp())
def test_search_equals_enumeration(instance):
    assert cost_found(instance, "search", iterations=10_000) == pytest.approx(
        mdvrp_optimum(instance)
    )


@pytest.mark.parametrize("name", ["p01", "pr01", "R101", "C201"])
def test_search_comes_close_to_the_best_known_cost(name):
    data("cordeau"), data("solomon")
    result = irpkit.solve(irpkit.load(name), iterations=50_000)
    assert best_known(name) - 0.01 <= result.objective <= 1.01 * best_known(name)
    assert result.trace[-1].objective == pytest.approx(result.objective)
