import subprocess
import sys

import highspy
import pytest

import irpkit
from irpkit.cli import main
from irpkit.core.problem import Method
from irpkit.core.records import Record
from irpkit.core.run import Budget, Run
from irpkit.problems.registry import PROBLEMS
from irpkit.problems.solving import execute
from irpkit.proofs.highs import Program

SMALL = irpkit.generate("irpsd", customers=3, periods=2)
SIDE_BY_SIDE = """
import sys, highspy, irpkit

def theirs():
    model = highspy.Highs()
    model.setOptionValue("output_flag", False)
    model.setOptionValue("threads", 4)
    model.maximize(model.addVariable(0, 7))
    assert model.getObjectiveValue() == 7, model.getModelStatus()

def ours():
    instance = irpkit.generate("irpsd", customers=3, periods=2)
    assert 0 < irpkit.bound(instance).value <= irpkit.solve(instance, iterations=200).objective

for turn in sys.argv[1:]:
    globals()[turn]()
"""


@pytest.mark.parametrize("order", ["theirs ours theirs", "ours theirs ours"])
def test_a_users_model_with_four_threads_and_ours_work_in_either_order(order):
    subprocess.run([sys.executable, "-c", SIDE_BY_SIDE, *order.split()], check=True)


def break_highs(monkeypatch):
    monkeypatch.setattr(highspy.Highs, "run", lambda _: highspy.HighsStatus.kError)


@pytest.mark.parametrize("problem", PROBLEMS)
def test_a_failure_of_highs_is_no_bound(problem, monkeypatch):
    instance = irpkit.generate(problem, customers=12, seed=1)
    assert irpkit.bound(instance, seconds=0.1).value > 0
    break_highs(monkeypatch)
    with pytest.raises(irpkit.SolverError, match="HiGHS failed"):
        irpkit.bound(instance)


def test_a_failure_is_no_finished_run_and_is_not_reused(tmp_path, monkeypatch, capsys):
    def sweep(store=tmp_path / "runs"):
        return irpkit.sweep([SMALL], ["search", "bound"], iterations=9, jobs=1, store=store)

    irpkit.save(SMALL, tmp_path / "small.json")
    assert sweep(None).error.isna().all()
    with monkeypatch.context() as patch:
        break_highs(patch)
        broken = sweep()
        assert main(["solve", str(tmp_path / "small.json"), "--set", "threads=2"]) == 1
    assert "irpkit: HiGHS failed" in capsys.readouterr().err
    assert broken.error.str.startswith("SolverError").all() and broken.bound.isna().all()
    mended = sweep()
    assert mended.attrs["computed"] == 2 and mended.objective[0] >= mended.bound[1] > 0


@pytest.mark.parametrize("integer", [False, True])
def test_an_unbounded_program_is_an_error_and_an_infeasible_one_is_not(integer):
    def solved(cost, most):
        program, run = Program(), Run(Budget())
        program.add_row((program.add_columns([cost], 0, most, integer=integer), 1), low=2)
        return program.solve_integer(run, lambda _: None) if integer else program.solve(run)

    assert solved(1, 1) == (float("inf") if integer else False)
    with pytest.raises(irpkit.SolverError, match="Unbounded"):
        solved(-1, float("inf"))


def test_what_highs_refuses_is_an_error():
    with pytest.raises(irpkit.SolverError, match="setOptionValue no_such_option"):
        Program().set(no_such_option=1)
    with pytest.raises(irpkit.SolverError, match="addRows"):
        Program().add_row(([5], 1), low=0)
    with pytest.raises(irpkit.SolverError, match="no valid col_value"):
        assert Program().values


def test_a_bound_above_a_checked_plan_is_an_error_and_no_proof():
    plan = irpkit.solve(SMALL, iterations=9)

    def contradictory(instance, parameters, run):
        run.offer(plan.objective, lambda: plan.solution)
        run.prove(1.01 * plan.objective)

    with pytest.raises(irpkit.SolverError, match="gave a bound of"):
        execute(SMALL, "test", Method(contradictory, compiles=False), Record(), Budget())
