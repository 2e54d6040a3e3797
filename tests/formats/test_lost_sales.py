"""Histories, shortage costs and production by period, in every format."""

import io
import json

import pandas as pd
import pytest

import irpkit
from irpkit.cli import main
from irpkit.formats.saving import ending_of, own_endings
from irpkit.problems.irp.model import Solution

SETTINGS = "problem,irp\nperiods,2\nvehicles,1\ncapacity (kg),900\n\n"
PLACES = """name,x,y,stock,production 1,production 2,tank size,demand,holding cost,\
history 1,history 2,history 3,shortage_cost
Depot,0,0,50,7,9,,,0.1,,,,
Mill,3,4,5,,,20,4,0.2,1,0,3,8
Farm,6,8,5,,,20,6,0.2,4,5,6,
"""
TABLE = SETTINGS + PLACES


def test_a_table_and_a_data_frame(file, capsys):
    instance = irpkit.load(file(TABLE))
    assert instance.depot.production == (7, 9)
    assert [(c.demand, c.history, c.shortage_cost) for c in instance.customers] == [
        ((4, 4), (1, 0, 3), 8),
        ((6, 6), (4, 5, 6), None),
    ]
    frame = pd.read_csv(io.StringIO(PLACES))
    assert irpkit.from_tables("irp", frame, periods=2, vehicles=1, capacity=900).digest == instance.digest
    assert main(["show", str(file(TABLE))]) == 0
    shown = capsys.readouterr().out
    assert "of length 3" in shown and "Shortage costs: 1 of 2 customers" in shown


def test_a_setting_fills_the_empty_cells(file):
    for instance in (
        irpkit.load(file("Stockout cost,3\n" + TABLE)),
        irpkit.load(file(TABLE), shortage_cost=3),
    ):
        assert [customer.shortage_cost for customer in instance.customers] == [8, 3]


def test_other_words_and_units(file):
    places = """name,x,y,stock (kg),production (kg),tank size (kg),demand (kg/day),holding cost (€/kg),\
Past demand 1 (t/day),Lost sales cost (€/t)\nDepot,0,0,50,7,,,0.1,,\nMill,3,4,5,,20,4,0.2,0.003,€500\n"""
    (mill,) = irpkit.load(file(SETTINGS + places)).customers
    assert (mill.history, mill.shortage_cost) == ((3,), 0.5)


@pytest.mark.parametrize("ending", ["json", "csv", "xlsx"])
def test_what_is_written_reads_back(file, tmp_path, ending):
    split = irpkit.generate("irpsd", customers=2)
    first, second = (customer.replace(history=[0, 2.5]) for customer in split.customers)
    for instance in (
        irpkit.load(file(TABLE)),
        split.replace(customers=[first, second.replace(shortage_cost=4)]),
    ):
        irpkit.save(instance, tmp_path / f"town.{ending}")
        assert irpkit.load(tmp_path / f"town.{ending}") == instance


@pytest.mark.parametrize(
    "old, new, words",
    [
        ("1,0,3", "1,-2,3", r"line 8: history\[2\]: expected at least 0"),
        ("1,0,3", "1,,3", "line 8: the value 'history 2' is missing"),
        ("4,5,6", "4,5,", "line 9: the value 'history 3' is missing"),
        ("history 2", "history 4", "line 8: the value 'history 2' is missing"),
        ("history 1", "history -1", "line 6.*counts backwards"),
        ("3,8\n", "3,0\n", "line 8.*shortage_cost: expected more than 0"),
        ("7,9", "7,", "line 7: the value 'production 2' is missing"),
        ("production 2", "production", "line 6.*both give the production"),
        ("periods,2", "periods,3", "depot: production has 2 values, but there are 3 periods"),
    ],
)
def test_a_damaged_table(file, old, new, words):
    with pytest.raises(irpkit.InputError, match=f"sample: {words}"):
        irpkit.load(file(TABLE.replace(old, new)))


def test_damaged_json(file):
    content = irpkit.load(file(TABLE)).to_dict() | {"format": 1, "problem": "irp"}
    content["customers"][1]["history"].pop()
    with pytest.raises(irpkit.InputError, match="sample: customer 2 .*history has 2 periods"):
        irpkit.load(file(json.dumps(content)))
    content["depot"]["production"] = None
    with pytest.raises(irpkit.InputError, match="sample: depot: production: expected a number"):
        irpkit.load(file(json.dumps(content)))


def test_dimacs_refuses_what_it_would_lose(file, tmp_path):
    plain = irpkit.load(file("2 2 10 1\n0 0 0 6 3 1\n1 3 0 4 8 0 4 0.5\n"))
    for changes in (
        {"shortage_cost": 2},
        {"customers": [plain.customers[0].replace(history=[1])]},
        {"depot": plain.depot.replace(production=[3, 4])},
    ):
        with pytest.raises(irpkit.InputError, match="town.dat: the DIMACS format has no history"):
            irpkit.save(plain.replace(**changes), tmp_path / "town.dat")
    with pytest.raises(irpkit.InputError, match="out.txt: .* cost of lost sales"):
        irpkit.save(Solution(routes=()), tmp_path / "out.txt", plain.replace(shortage_cost=2))


def test_the_endings_leave_out_dimacs_where_sales_may_be_lost(file):
    """So a plan's file is refused before the plan is searched for."""
    losing = irpkit.load(file(TABLE))
    plain = losing.replace(shortage_cost=None)
    assert (own_endings(plain, plan=True), own_endings(losing, plan=True)) == ((".txt",), ())
    assert ending_of("out.txt", plain, plan=True) == ending_of("out.TXT", "irp", plan=True) == ".txt"
    with pytest.raises(irpkit.InputError, match="out.txt: .* cost of lost sales"):
        ending_of("out.txt", losing, plan=True)
