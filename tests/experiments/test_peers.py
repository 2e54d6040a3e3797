import pytest
from support import references

import irpkit
from irpkit.experiments import register_pyvrp
from irpkit.problems.registry import problem_named

pytest.importorskip("pyvrp", reason="needs the benchmark extra")


@pytest.fixture(autouse=True)
def peer():
    assert register_pyvrp()
    yield
    for problem in ("mdvrp", "petrol"):
        del problem_named(problem).methods["pyvrp"]


@references("mdvrp")
def test_the_model_has_our_optimum(instance, optimum):
    assert irpkit.solve(instance, "pyvrp", iterations=500).objective == pytest.approx(optimum.objective)


@pytest.mark.parametrize("seed", range(3))
def test_the_model_with_reloads_has_our_optimum(seed):
    instance = irpkit.generate("petrol", customers=6, products=1, day=1200, seed=seed)
    theirs = irpkit.sweep([instance], "pyvrp", iterations=3000, jobs=1)
    assert theirs.objective[0] == pytest.approx(irpkit.solve(instance, "exact").objective)
