"""Other words, units and layouts for one day's work, and what must never pass in silence."""

import datetime
import math
import re

import openpyxl
import pandas as pd
import pytest

import irpkit
from irpkit.problems.mdvrp import Customer, Depot, Instance

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
TOP = "problem,mdvrp\ncapacity (kg),1500\nspeed (km/h),40\n"
TABLE = """Customer,x (km),y (km),Demand (kg),Ready,Due,Service (min)
Depot,0,0,,07:00,17:00,
Mill,3,4,1100,08:30,09:45,30
Quay,6,8,250,13:00,14:15,15
"""
DAY = TOP + TABLE
WANTED = Instance(
    capacity=1500,
    speed=40,
    depots=[Depot(name="Depot", x=0, y=0, vehicles=2, ready=7, due=17)],
    customers=[
        Customer(name="Mill", x=3, y=4, demand=1100, ready=8.5, due=9.75, service=0.5),
        Customer(name="Quay", x=6, y=8, demand=250, ready=13, due=14.25, service=0.25),
    ],
)
ROADS = "problem,mdvrp\ncapacity,9\nname,demand\nDepot,\nMill,1\nQuay,1\n\n"
FULL = ((0, 5, 9), (5, 0, 4), (9, 4, 0))


@pytest.fixture
def read(tmp_path):
    def load(content, merge=(), **options):
        """Text is a CSV file, and a mapping of texts or rows the sheets of a workbook."""
        if isinstance(content, str):
            (path := tmp_path / "day.csv").write_text(content, "utf-8")
            return irpkit.load(path, **options)
        book = openpyxl.Workbook()
        for title, rows in content.items():
            sheet = book.create_sheet(title)
            for row in [line.split(",") for line in rows.splitlines()] if isinstance(rows, str) else rows:
                sheet.append([float(c) if re.fullmatch(r"[\d.]+", str(c)) else c for c in row])
        for cells in merge:
            sheet.merge_cells(cells)
        book.save(tmp_path / "day.xlsx")
        return irpkit.load(tmp_path / "day.xlsx", **options)

    return load


def edited(*pairs, text=DAY):
    for old, new in zip(pairs[::2], pairs[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    return text


def with_column(heading, *cells):
    lines = zip(TABLE.splitlines(), [heading, "", *cells], strict=True)
    return TOP + "".join(f"{line},{cell}\n" for line, cell in lines)


SAME = {
    "as it is": DAY,
    "tonnes": edited("Demand (kg)", "Weight [t]", "1100", "1.1", "250", "0.25"),
    "a unit without brackets": edited("Demand (kg)", "qty_tonnes", "1100", "1.1", "250", "0.25"),
    "units in cells": edited("Demand (kg)", "Demand", "1100", "1.1 t", "250", "250kg"),
    "a unit after a setting": edited(
        "capacity (kg),1500", "Truck capacity,1500,kg", "(km/h),40", ",40,kph"
    ),
    "a row of units": edited(
        " (km)", "", " (kg),Ready,Due,Service (min)", ",Ready,Due,Service\n,km,km,kg,,,min"
    ),
    "metres a second": edited("speed (km/h),40", f"Average speed (m/s),{40 / 3.6!r}"),
    "metres on one axis": edited("y (km)", "y (m)", "3,4,", "3,4000,", "6,8,", "6,8000,"),
    "other words": edited(
        "Customer", "Shop name", "Ready,Due", "TW start,Latest arrival", "Service", "Unloading"
    ),
    "twelve hours": edited("13:00,14:15", "1 pm,2:15 PM", "08:30", "8h30"),
    "dots": DAY.replace(":", "."),
    "four digits": DAY.replace(":", ""),
    "stamps": re.sub(r"\d\d:\d\d", r"2026-03-02 \g<0>", DAY),
    "one cell for a window": re.sub(r"(:\d\d),(\d\d:)", r"\1-\2", edited("Ready,Due", "Time window")),
    "durations by the clock": edited(" (min)", "", ",30\n", ",0:30\n", ",15\n", ",0:15\n"),
    "an afternoon window": edited(
        "Ready,Due", "Hours open", "07:00,17:00", "7-5pm", "08:30,", "08:30-", "13:00,14:15", "1-2:15 pm"
    ).replace("Hours open", "Window"),
    "settings beside": edited("speed (km/h),40\n", "", "(min)\n", "(min),,Speed,40\n"),
    "two settings in a cell": "problem,mdvrp\nSpeed: 40 km/h; capacity = 1500 (hard)\n" + TABLE,
    "a unit and a remark": edited("capacity (kg),1500", "capacity,1500,kg (payload)"),
    "settings below": TABLE + TOP,
    "settings in single cells": edited("capacity (kg),1500", "Capacity: 1500 kg", "(km/h),", "= "),
    "settings side by side": edited("1500\n", "1500,,"),
    "settings as a table": "problem,capacity (kg),speed\nmdvrp,1500,40\n" + TABLE,
    "titles and remarks": "Plan for week 12\nDate:,2026-03-02\nVersion,3\n"
    + DAY
    + "\nPrepared by,Ann\nThanks!",
    "totals": DAY + "Grand total,,,1350,,,45\n",
    "totals without a word": DAY + ",,,1350,,,\n",
    "semicolons below commas": "Monday, dry\nNorth, all\n" + DAY.replace(",", ";"),
    "an index": TOP + "".join(f"{n or ''},{line}\n" for n, line in enumerate(TABLE.splitlines())),
    "labels": with_column("Postcode", 1234, 5678),
    "prose": with_column("Owner", "Ann", "Bo"),
    "sheets": {"Notes": "1,Ring first\nCapacity,what a truck carries", "Fleet": TOP, "Distance run": TABLE},
    "a sheet for each kind": {
        "Settings": TOP,
        "Customers": TABLE.replace("Depot,0,0,,07:00,17:00,\n", ""),
        "Depots": "Name,x (km),y (km),Opens,Closes\nDepot,0,0,07:00,17:00",
    },
}


@pytest.mark.parametrize("form", SAME)
def test_another_form_reads_the_same(read, form):
    assert read(SAME[form]).digest == WANTED.digest


@pytest.mark.parametrize(
    "content, words",
    [
        (with_column("Frühestens", 3, 4), "'Frühestens' is unknown, and may be a constraint"),
        (with_column("Truck", "A", "B"), "'Truck' is unknown"),
        (with_column("Kühlung", "yes", "no"), "'Kühlung' is unknown"),
        (with_column("Optional", "yes", "no"), "optional customers, which are not modelled"),
        (with_column("Volume (m3)", 3, 4), "both give the demand"),
        (with_column("", 3, 4), "line 6, column H: this cell has no heading"),
        (with_column("Receiving", "8am-12pm", "1-5"), "'Receiving' is unknown"),
        (with_column("UoM", "kg", "t"), "put the units of 'UoM' in a heading"),
        ("Shift,08:00-16:00\n" + DAY, "unknown setting 'Shift'"),
        ("Height 4 m\n" + DAY, "unknown setting 'Height'"),
        ("Vehicles in plan,1\n" + DAY, "unknown setting 'Vehicles in plan'"),
        ("Trucks: two\n" + DAY, "expected a number, got 'two'"),
        ("Demand unit,t\n" + DAY, "unknown setting 'Demand unit'"),
        (edited("(min)\n", "(min),,Max stops: 5\n"), "column I: unknown setting 'Max stops'"),
        (DAY + "Total Zeist,,,4\n", "line 8: the value 'x (km)' is missing"),
        (DAY + "\nMax stops,5\n", "line 9: unknown setting 'Max stops'"),
        ("max stops 5\n" + DAY, "line 1: unknown setting 'max stops'"),
        ("Budget = 900\n" + DAY, "unknown setting 'Budget'"),
        (edited("1500\n", "1500,,Max stops,5\n"), "line 2, column D: unknown setting"),
        (edited("1500\n", "1500,900\n"), "a mixed fleet needs a table of vehicles"),
        ({"Day": DAY, "Trucks": "Truck,Capacity,Speed\nA,900,40\nB,1500,30"}, "differ in 'Speed'"),
        ({"Day": DAY, "Notes": "Max stops,5"}, "sheet Notes, row 1: unknown setting"),
        ({"Day": DAY, "More": "1,2\n3,4"}, "sheet More: numbers outside any table"),
        ({"Monday": DAY, "Tuesday": TABLE}, "sheet Tuesday, row 1: a second table"),
        ({"Day": DAY, "Roads": "From,To,km\nDepot,Mill,5"}, "no road leads to or from 'Quay'"),
        (edited("Demand (kg)", "Demand (l)"), "is in l, which does not convert to the kg"),
        (edited("Demand (kg)", "Pallets"), "is in pallet, which does not convert"),
        (edited("Demand (kg)", "Demand (%)"), "demand cannot be in '%'"),
        (edited(" (min)", ""), "30 may be minutes or hours"),
        (edited(" (km)", " (m)", " (km/h)", ""), "'speed' needs its unit"),
        (edited("07:00,17:00", ",", "08:30,09:45", "8.30,9.45"), "'8.30' may be a clock time"),
        (edited("09:45", "09:75"), "'09:75' is no time of day"),
        (edited("speed (km/h),40\n", ""), "clock times need a speed"),
        (edited("Depot,0,0,,", "Yard,0,0,9,"), "no row is a depot"),
        (ROADS + "Depot,Mill\nDepot,0,5\nMill,5,0\n", "it lacks 'Quay'"),
    ],
)
def test_what_may_be_a_constraint_is_refused_by_name(read, content, words):
    with pytest.raises(irpkit.InputError, match=re.escape(words)):
        read(content)


def test_all_bad_cells_are_named_at_once(read):
    with pytest.raises(irpkit.InputError) as error:
        read(edited("1500", "much", "1100", "-1", "09:45", "soon", "6,8", "6,?"))
    places = re.findall(r"line (\d), column (\w)", str(error.value))
    assert sorted(map("".join, places)) == ["2B", "6D", "6F", "7C"]


def test_guesses_are_said_aloud(read):
    with pytest.warns(UserWarning, match="line 5 asks for nothing, and is taken as the depot"):
        assert read(edited("Depot", "Yard")).depots[0].name == "Yard"
    with pytest.warns(UserWarning, match="taken as a remark, and has no effect"):
        assert "Please check" in read("Drivers do at most 8 hours a day\n" + DAY).reading


def test_own_headings_and_settings_from_the_caller(read):
    text = edited(
        "Customer,x (km),y (km),Demand (kg)", "Kunde,Ost,Nord,Menge (t)", "1100", "1.1", "250", ".25"
    )
    columns = {"Kunde": "name", "Ost": "x", "Nord": "y", "Menge": "demand"}
    assert read(text, columns=columns).digest == WANTED.digest
    assert read(TABLE, problem="mdvrp", capacity=1500, speed="40 km/h").digest == WANTED.digest
    assert read(DAY, capacity=2000, vehicles=1).replace(capacity=1500, vehicles=2).digest == WANTED.digest
    assert "'Menge (t)' as demand (t, converted to kg)" in read(text, columns=columns).reading
    for wrong in ({"columns": {"Qty": "demand"}}, {"columns": {"Due": "tardy"}}, {"capacty": 1}):
        with pytest.raises(irpkit.InputError, match="unknown"):
            read(DAY, **wrong)


def test_a_cells_format_may_hold_its_unit_or_a_clock_time(read, tmp_path):
    read({"Day": edited("1100", "1.1", "08:30", "8.3")}, columns={"Ready": None})
    book = openpyxl.load_workbook(tmp_path / "day.xlsx")
    book["Day"]["D6"].number_format, book["Day"]["E6"].number_format = '0.0 "t"', "00.00"
    book.save(tmp_path / "day.xlsx")
    assert irpkit.load(tmp_path / "day.xlsx").digest == WANTED.digest


def test_a_station_named_total_and_a_garage_are_served(read):
    assert len(read(DAY + "Smith Garage,9,9,0,,,\n").customers) == 3
    assert read(DAY + "Total,9,9,135,,,\n").customers[-1].name == "Total"


def test_excels_times_and_merged_headings(read):
    hour = datetime.time
    rows = [
        ["Name", "x", "y", "Qty", "Time window", None, "Service"],
        [None, None, None, None, "from", "to", None],
        ["Depot", 0, 0, None, hour(7), datetime.timedelta(hours=25)],
        ["Mill", 3, 4, 1, hour(8, 30), hour(9, 45), hour(0, 30)],
        ["Quay", 6, 8, 1],
    ]
    merge = ["A1:A2", "B1:B2", "E1:F1", "E4:E5", "G4:G5"]
    day = read({"Day": rows}, merge, problem="mdvrp", capacity=9, speed=40)
    assert [(place.ready, place.due) for place in day.places] == [(7, 25), (8.5, 9.75), (8.5, None)]
    assert day.customers[1].service == 0.5


@pytest.mark.parametrize(
    "text, matrix",
    [
        (",Depot,Mill,Quay\nDepot,0,5,9\nMill,,0,4\nQuay,,,0", FULL),
        ("km,Depot,Mill,Quay\nDepot\nMill,5\nQuay,9,4", FULL),
        ("Distances\n0\n5,0\n9,4,0", FULL),
        (",Depot,Mill,Quay\nDepot,0,0,0\nMill,5,0,0\nQuay,9,4,0", FULL),
        (",Depot,Mill,Quay\nDepot,-,5,9\nMill,-,-,4\nQuay,-,-,-", FULL),
        ("To / From,Depot,Mill,Quay\nDepot,0,1,9\nMill,5,0,4\nQuay,9,4,0", (FULL[0], (1, 0, 4), FULL[2])),
        ("Distances\nDepot,Mill,Quay\n0,5,9\n5,0,4\n9,4,0", FULL),
        ("Depot,Mill,Quay\nQuay,9,4,9999\nMill,5,-,4\nDepot,0,5,9", FULL),
        (
            ",Depot,Mill,Quay\nDepot,0,inf,9\nMill,5,0,4\nQuay,9,,0",
            ((0, math.inf, 9), FULL[1], (9, math.inf, 0)),
        ),
    ],
)
def test_matrices(read, text, matrix):
    assert read(ROADS + text).matrix == read({"Places": ROADS, "Sheet2": text}).matrix == matrix


def test_distances_keep_their_unit_and_the_speed_follows(read):
    matrix = ",Depot,Mill,Quay\nDepot,0,5,9\nMill,5,0,4\nQuay,9,4,0"
    for content in (
        {"Day": DAY, "Road miles": matrix},
        f"{DAY}\nDistances in miles\nSource: a map\n{matrix}",
    ):
        assert read(content).speed == pytest.approx(40 / 1.609344)
    driven = read({"Day": edited("speed (km/h),40\n", ""), "Driving minutes": matrix})
    assert irpkit.plan_table(driven, [{"depot": 1, "customers": [2]}])["arrival clock"][1] == "07:09"
    with pytest.raises(irpkit.InputError, match="the matrix holds times"):
        read({"Day": DAY, "Driving minutes": matrix})


def test_units_in_the_other_problems():
    def customer(problem, row, **settings):
        places = pd.DataFrame([{"name": "Depot", "x": 0, "y": 0}, {"name": "A", "x": 3, "y": 4} | row])
        instance = irpkit.from_tables(problem, places, **settings)
        return instance, instance.customers[0]

    row = {"Tank size (m3)": 30, "Stock (l)": 9000, "Daily usage (l)": 4800}
    instance, tank = customer("minmax", row, vehicles=1, speed=40, delivery_rate="900 l/min")
    assert (tank.inventory, tank.consumption, instance.delivery_rate) == (9, 0.2, 54)
    row = {"capacity (t)": 2, "inventory (t)": 1, "demand 1 (t)": 1, "holding cost 1 (€/t)": 30}
    instance, tank = customer("irpsd", row, vehicles=1, capacity="900 kg", fixed_cost=5, return_factor=1)
    assert (tank.capacity, tank.demand, tank.holding_cost) == (2000, (1000,), (0.03,))
    row, trucks = {"orders diesel": 1, "due": "09:30"}, {"compartments": 2, "max_trips": 1, "fixed_cost": 0}
    instance, station = customer("petrol", row, speed=50, loading="30 min", **trucks)
    assert (instance.time_per_distance, instance.loading, station.due) == (0.02, 0.5, 9.5)
    with pytest.raises(irpkit.InputError, match="orders cannot be in 'l'"):
        customer("petrol", {"orders diesel (l)": 9000}, **trucks)
