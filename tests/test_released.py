"""Files as released must open whole in every later version. Never regenerate them.

The first five were written by 246036e. `irp`, and `hours` with its speed, depot hours, longest duration and
closed roads, have the fields that were added to the same formats since.
"""

import shutil

import pytest
from support import ROOT

import irpkit
from irpkit.experiments import read_runs

RELEASED = ROOT / "tests" / "released"
STORES = dict.fromkeys(["mdvrp", "minmax", "irpsd", "tmzt", "petrol"], "schema-1.db")
STORES |= dict.fromkeys(["irp", "hours"], "schema-1-more.db")


@pytest.mark.parametrize("name", STORES)
def test_json_format_1_and_store_schema_1(name, tmp_path):
    instance = irpkit.load(RELEASED / f"{name}.json")
    plan = irpkit.load_solution(RELEASED / f"{name}.plan.json")
    runs = read_runs(shutil.copy(RELEASED / STORES[name], tmp_path), traces=True, solutions=True)
    (run,) = runs[runs.problem == instance.problem].itertuples()
    verdict = irpkit.check(instance, plan)
    assert verdict.feasible and not verdict.note and run.solution == plan and run.digest == instance.digest
    assert run.trace[-1].objective == pytest.approx(verdict.objective)


@pytest.mark.parametrize("ending", ["csv", "xlsx"])
@pytest.mark.parametrize("name", STORES)
def test_the_csv_and_excel_layout(name, ending):
    assert irpkit.load(RELEASED / f"{name}.{ending}") == irpkit.load(RELEASED / f"{name}.json")
