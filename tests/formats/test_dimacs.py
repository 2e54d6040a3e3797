import pytest
from support import data

import irpkit
from irpkit.cli import main
from irpkit.experiments import best_known, published
from irpkit.formats.benchmarks import sources

INSTANCE = "3 2 10 2\n0 0.0 0.0 6 3 1.00\n1 3.0 0.0 4 8 0 4 0.50\n2 3.0 4.0 1 8 1 3 2.00\n"
PLAN = """Day 1
Route 1: 0 - 1 ( 4 ) - 2 ( 3 ) - 0
Route 2: 0 - 0
Day 2
Route 1: 0 - 2 ( 3 ) - 0
Route 2: 0 - 0
22
6.00
4.00
32.00
A processor
0.5
"""


def test_the_columns_and_a_plan_line_by_line(file, tmp_path):
    instance, plan = irpkit.load(file(INSTANCE)), irpkit.load_solution(file(PLAN))
    quay = instance.customers[1]
    assert (instance.periods, instance.capacity, instance.vehicles, instance.metric) == (
        2,
        10,
        2,
        "rounded",
    )
    assert (quay.inventory, quay.capacity, quay.min_inventory, quay.demand) == (1, 8, 1, (3, 3))
    assert plan.objective == irpkit.check(instance, plan).objective == 32
    irpkit.save(plan, tmp_path / "out.txt", instance)
    assert (tmp_path / "out.txt").read_text().splitlines()[:-2] == PLAN.splitlines()[:-2]
    irpkit.save(instance, tmp_path / "sample.dat")
    assert irpkit.load(tmp_path / "sample.dat") == instance


def test_the_command_line_writes_a_solution_that_checks(tmp_path, capsys):
    instance, plan = str(tmp_path / "town.dat"), str(tmp_path / "out_town.txt")
    assert main(["generate", "irp", "--set", "customers=12", "--output", instance]) == 0
    assert main(["solve", instance, "--iterations", "2000", "--output", plan]) == 0
    assert main(["check", instance, plan]) == 0
    assert capsys.readouterr().out.splitlines()[-1].startswith("feasible, objective")


@pytest.mark.parametrize(
    "text, words",
    [
        (INSTANCE.replace("3 2 10 2", "4 2 10 2"), "line 1: 4 places need as many more lines, but 3"),
        (INSTANCE.replace("3 2 10 2", "3 2"), r"line 1: expected 3 values \(places, periods"),
        (INSTANCE.replace("3 2 10 2", "3 2.5 10 2"), "line 1: periods: expected a whole number"),
        (INSTANCE.replace("\n2 3.0", "\n5 3.0"), "line 4: expected place number 2, got 5"),
        (INSTANCE.replace("4 8 0 4", "9 8 0 4"), "line 3: inventory 9 is over the capacity 8"),
        (INSTANCE.replace(" 0.50", ""), "line 3: expected 8 values"),
    ],
)
def test_a_damaged_instance(file, text, words):
    with pytest.raises(irpkit.InputError, match=f"sample: {words}"):
        irpkit.load(file(text))


@pytest.mark.parametrize(
    "text, words",
    [
        (PLAN.replace("Day 2", "Day 3"), "line 4: expected 'Day 2'"),
        (PLAN.replace("1 ( 4 )", "1"), "line 2: expected a line like"),
        (PLAN.replace("( 4 )", "( four )"), "line 2: expected a number as a quantity"),
        (PLAN.partition("Day 2")[0], "line 3: four costs must follow the last day"),
        (PLAN + PLAN, r"line \d+: a day follows the costs"),
        (PLAN.partition("Day 2")[0] + "1\n2\n3\nA processor\n", "line 6: four costs must follow"),
    ],
)
def test_a_damaged_solution(file, text, words):
    with pytest.raises(irpkit.InputError, match=f"sample: {words}"):
        irpkit.load_solution(file(text))


@pytest.mark.parametrize("recipe", [{"variation": 0.5}, {"policy": "order up to"}])
def test_what_the_format_cannot_hold_is_refused(recipe, tmp_path):
    with pytest.raises(irpkit.InputError, match="the DIMACS format needs"):
        irpkit.save(irpkit.generate("irp", **recipe), tmp_path / "town.dat")
    assert not list(tmp_path.iterdir())


def test_every_instance_has_a_source_and_a_record():
    names = published("irp-best").index
    assert len(names) == 1038 and all(name.lower() in sources() for name in names)
    assert best_known("S_abs1n5_2_H3") == 2027.75


def test_the_files_load_by_name_and_are_what_their_names_say():
    for path in sorted(data("irp").glob("*.dat"))[::7]:
        instance = irpkit.load(path.stem.lower())
        assert f"n{len(instance.customers)}_{instance.vehicles}_" in instance.name == path.stem


TABLE = """problem,irp
Number of periods,3
Vehicles,2
Capacity (m3),5
Policy,Order-up-to

Name,x,y,Stock (m3),Production (l/day),Tank size (l),Safety stock (l),Demand (l/day),Holding cost (EUR/l)
Refinery,0,0,20,900,,,,0.01
Mill,3,4,1.5,,4000,200,700,0.02
"""


def test_a_planners_table(file):
    instance = irpkit.load(file(TABLE))
    with pytest.warns(UserWarning, match="'Holding cost' is taken to be for one l"):
        assert irpkit.load(file(TABLE.replace(" (EUR/l)", ""))) == instance
    (mill,) = instance.customers
    assert (instance.policy, instance.depot.inventory, instance.depot.production) == (
        "order up to",
        20000,
        900,
    )
    assert (mill.inventory, mill.min_inventory, mill.demand) == (1500, 200, (700, 700, 700))
    with pytest.raises(irpkit.InputError, match="there are 3 periods, but columns for the demand of 1"):
        irpkit.load(file(TABLE.replace("Demand (l", "Demand 1 (l")))
