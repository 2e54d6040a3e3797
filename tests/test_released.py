"""Files as released must open whole in every later version. Never regenerate them."""

import shutil

import pytest
from support import ROOT

import irpkit
from irpkit.experiments import read_runs

RELEASED = ROOT / "tests" / "released"


@pytest.mark.parametrize("problem", ["mdvrp", "minmax", "irpsd", "tmzt", "petrol"])
def test_json_format_1_and_store_schema_1(problem, tmp_path):
    instance = irpkit.load(RELEASED / f"{problem}.json")
    plan = irpkit.load_solution(RELEASED / f"{problem}.plan.json")
    runs = read_runs(shutil.copy(RELEASED / "schema-1.db", tmp_path), traces=True, solutions=True)
    (run,) = runs[runs.problem == problem].itertuples()
    verdict = irpkit.check(instance, plan)
    assert verdict.feasible and not verdict.note and run.solution == plan
    assert run.trace[-1].objective == pytest.approx(verdict.objective)
