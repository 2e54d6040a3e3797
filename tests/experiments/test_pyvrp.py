import pytest
from support import data, references

import irpkit
from irpkit.core import user_fingerprint
from irpkit.experiments import register_pyvrp
from irpkit.problems.registry import problem_named

pyvrp = pytest.importorskip("pyvrp", reason="needs the benchmark extra")


@pytest.fixture(autouse=True)
def peer():
    assert register_pyvrp()


@references("mdvrp")
def test_the_model_has_our_optimum(instance, optimum):
    assert irpkit.solve(instance, "pyvrp", iterations=500).objective == pytest.approx(optimum.objective)


@pytest.mark.parametrize("seed", range(3))
def test_the_model_with_reloads_has_our_optimum(seed):
    instance = irpkit.generate("petrol", customers=6, products=1, day=1200, seed=seed)
    theirs = irpkit.sweep([instance], "pyvrp", iterations=3000, jobs=1)
    assert theirs.objective[0] == pytest.approx(irpkit.solve(instance, "exact").objective)


@pytest.mark.parametrize(
    "source, rounding, scale",
    [
        ("generated", "exact", 1000),
        ("vrplib/X-n101-k25.vrp", "round", 1),
        ("solomon/R101.txt", "dimacs", 10),
    ],
)
def test_the_model_searches_as_pyvrps_own_reading_of_the_file_does(source, rounding, scale, tmp_path):
    """With the same seed, any difference between the models would soon lead to another plan."""
    generated = irpkit.generate("mdvrp", customers=60, horizon=0)
    instance = generated if source == "generated" else irpkit.load(data(source))
    irpkit.save(instance, tmp_path / "same.vrp")
    model = pyvrp.read(tmp_path / "same.vrp", rounding)
    own = pyvrp.solve(model, pyvrp.stop.MaxIterations(300), seed=1).cost() / scale
    assert irpkit.solve(instance, "pyvrp", iterations=300, seed=1).objective == pytest.approx(own, abs=0.05)


def test_with_spare_trucks_it_still_reloads():
    city = irpkit.generate("petrol", customers=100, products=1, seed=5)
    ours, theirs = irpkit.solve(city, iterations=50_000), irpkit.solve(city, "pyvrp", iterations=1500)
    assert theirs.objective <= 1.05 * ours.objective


def test_a_stored_run_is_not_reused_by_another_pyvrp(monkeypatch):
    method = problem_named("petrol").methods["pyvrp"].function
    before = method.fingerprint()
    monkeypatch.setattr("importlib.metadata.version", lambda name: "99")
    monkeypatch.setattr(user_fingerprint, "_installed", user_fingerprint._installed.__wrapped__)
    assert method.fingerprint() != before
