import pytest
from enumeration import cost_found, cost_proven
from support import references

import irpkit

ITERATIONS = {"tmzt": 30_000, "irpsd": 500_000}
TIGHTNESS = {"tmzt": 0.95, "irpsd": 0.98}  # the least share of the optimum that a bound must reach
PAPERS = {"mdvrp": {"period": 500}, "minmax": {}}  # whose methods should find the optimum too


@references("*")
def test_reference_optima(instance, optimum):
    """The optima come from enumeration. On so few customers our bounds are within a few percent of them."""
    problem, wanted = instance.problem, pytest.approx(optimum.objective)
    assert irpkit.check(instance, optimum).objective == wanted
    assert cost_found(instance, "search", iterations=ITERATIONS.get(problem, 5000)) == wanted
    assert cost_proven(instance) == wanted
    least = TIGHTNESS.get(problem, 0.999) * optimum.objective
    assert least <= irpkit.bound(instance).value <= optimum.objective + 1e-6
    if problem in PAPERS:
        assert cost_found(instance, "paper", iterations=5000, **PAPERS[problem]) == wanted
