import pytest
from enumeration import cost_found, cost_proven
from support import references

import irpkit

ITERATIONS = {"tmzt": 30_000, "irpsd": 500_000}
PAPERS = {"mdvrp": {"period": 500}, "minmax": {}}  # whose methods should find the optimum too


@references("*")
def test_reference_optima(instance, optimum):
    problem, wanted = instance.problem, pytest.approx(optimum.objective)
    assert irpkit.check(instance, optimum).objective == wanted
    assert cost_found(instance, "search", iterations=ITERATIONS.get(problem, 5000)) == wanted
    assert cost_proven(instance) == wanted
    assert irpkit.bound(instance).value <= optimum.objective + 1e-6
    if problem in PAPERS:
        assert cost_found(instance, "paper", iterations=5000, **PAPERS[problem]) == wanted
