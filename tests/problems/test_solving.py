import os
import signal
import subprocess
import sys

import pytest
from support import ROOT, on_path

import irpkit
from irpkit.core.problem import Method
from irpkit.core.records import Record
from irpkit.core.run import Budget
from irpkit.problems.mdvrp import Solution
from irpkit.problems.registry import PROBLEMS, problem_named
from irpkit.problems.solving import execute

POLICIES = ("rolling", "reorder", "fixed")
SECOND_METHODS = {"irp": "baseline", "rich": "exact"}  # where there is no "paper"
P12 = irpkit.load("p12")
EVERY_METHOD = [(p, m) for p in PROBLEMS for m in problem_named(p).methods]


def run(method, budget, watch=None):
    return execute(P12, "test", method, method.parameters(), budget, watch)


@pytest.mark.parametrize("problem, method", EVERY_METHOD)
def test_seed_and_iterations_fix_the_plan_wherever_slices_are_cut(problem, method, monkeypatch):
    recipe = {"history": 9, "noise": 0.2, "shortage_cost": 20} if method in POLICIES else {}
    instance = irpkit.generate(problem, customers={"exact": 3, "milp": 1}.get(method, 30), **recipe)
    iterations = 20 if method == "paper" and problem != "mdvrp" else 600
    first = irpkit.solve(instance, method, iterations=iterations, seed=3)
    monkeypatch.setattr("irpkit.core.run.LONGEST_SLICE", 0)
    again = irpkit.solve(instance, method, iterations=iterations, seed=3)
    assert first.feasible and first.solution == again.solution


@pytest.mark.parametrize("problem", PROBLEMS)
def test_the_seed_fixes_a_generated_instance(problem):
    one, same, other = (irpkit.generate(problem, customers=9, seed=seed) for seed in (1, 1, 2))
    assert one.digest == same.digest != other.digest


def test_each_budget_ends_a_run():
    assert irpkit.solve(P12, iterations=123).iterations == 123
    timed = irpkit.solve(P12, seconds=0.05)
    assert timed.status == "seconds" and timed.seconds >= 0.05
    aimed = irpkit.solve(P12, iterations=50_000, target=1400)
    assert aimed.status == "target" and aimed.objective <= 1400 and aimed.iterations < 50_000


def test_the_trace_improves_and_ends_at_the_result():
    result = irpkit.solve(P12, iterations=20_000)
    times, iterations, costs = map(list, zip(*result.trace, strict=True))
    assert len(times) > 2 and times == sorted(times) and iterations == sorted(iterations)
    assert costs == sorted(costs, reverse=True) and costs[-1] == pytest.approx(result.objective)


def test_ctrl_c_returns_the_best_plan_so_far():
    def press(state):
        if state.trace and not state.stop.is_set():
            signal.raise_signal(signal.SIGINT)

    result = run(problem_named("mdvrp").methods["search"], Budget(seconds=600), press)
    assert result.status == "interrupted" and result.feasible
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_the_progress_bar_names_the_run(capsys):
    irpkit.solve(P12, iterations=100, progress=True)
    assert "p12, search" in capsys.readouterr().err


def test_a_run_without_a_plan_gives_no_cost(capsys):
    """Ten vehicles can carry the demand, but not within a horizon that one corner nearly fills."""
    result = irpkit.solve(P12.replace(horizon=142, vehicles=4), iterations=2000)
    assert (result.feasible, result.objective, result.solution) == (False, None, None)
    assert "no feasible plan" in capsys.readouterr().err


def test_a_method_cannot_pass_off_a_bad_plan_or_see_the_name():
    names = []

    def cheat(instance, parameters, state):
        names.append(instance.name)
        state.offer(1.0, lambda: Solution(routes=[]))

    result = run(Method(cheat, Record), Budget())
    assert (result.status, result.objective) == ("rejected", None)
    assert "not visited" in result.message and "p12" not in names


@pytest.mark.parametrize(
    "options, words",
    [
        ({"seconds": 0}, "seconds: expected more than 0"),
        ({"seconds": float("nan")}, "seconds: expected a finite number"),
        ({"iterations": 2.5}, "iterations: expected a whole number"),
        ({"seed": -1}, "seed: expected at least 0"),
        ({"method": "serch"}, "did you mean 'search'"),
        ({"remove": 5}, "did you mean 'removed'"),
        ({"blink": 2}, "blink: expected at most 0.5"),
    ],
)
def test_bad_arguments_are_named(options, words):
    with pytest.raises(irpkit.InputError, match=words):
        irpkit.solve(P12, **options)


@pytest.mark.parametrize("problem", PROBLEMS)
def test_kernels_stay_inside_their_arrays_and_compile_once(problem, tmp_path):
    script = os.path.join(os.path.dirname(__file__), "exercise_kernels.py")
    environment = os.environ | {"NUMBA_BOUNDSCHECK": "1", "IRPKIT_CACHE": str(tmp_path)}
    environment["PYTHONPATH"] = on_path(ROOT, ROOT / "tests")
    first, second = (
        subprocess.run([sys.executable, *words], env=environment, capture_output=True, text=True)
        for words in (
            [script, problem],
            ["-c", f"import irpkit as i; i.solve(i.generate({problem!r}), iterations=9)"],
        )
    )
    assert first.returncode == second.returncode == 0, first.stderr
    assert f"Compiling {problem} search" in first.stderr and "Compiling" not in second.stderr


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("problem", PROBLEMS)
def test_without_compilation_kernels_give_the_same_plans(problem, capsys):
    code = f"""
import irpkit
from irpkit.problems.registry import problem_named

instance = irpkit.generate({problem!r}, customers=7, seed=1)
other = {SECOND_METHODS.get(problem, "paper")!r}
for method, iterations in (("search", 300), (other, {100 if problem in ("mdvrp", "tmzt") else 4})):
    print(irpkit.solve(instance, method, iterations=iterations).solution)
for method in problem_named({problem!r}).bounds:
    irpkit.bound(instance, method, seconds=0.3)
"""
    command = [sys.executable, "-W", "error::RuntimeWarning", "-c", code]
    plain = subprocess.check_output(command, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}, text=True)
    exec(code, {})
    assert plain == capsys.readouterr().out and plain.count("Solution(") == 2


@pytest.mark.parametrize("problem", PROBLEMS)
def test_threads_are_accepted_and_change_no_small_search(problem):
    instance = irpkit.generate(problem, customers=30)
    one, two = (irpkit.solve(instance, iterations=400, threads=count) for count in (1, 2))
    assert one.feasible and one.solution == two.solution


def test_a_bound_run_through_solve_shows_its_value():
    result = irpkit.solve(irpkit.generate("mdvrp", customers=5), "bound")
    assert f"bound: bound {result.bound:.10g} (" in repr(result)
