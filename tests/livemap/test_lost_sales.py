"""What tables, the live map and figures show of lost sales."""

import json

import pandas as pd
import pytest
from matplotlib.figure import Figure

import irpkit
from irpkit.livemap.editing import add, change, remove, reroute
from irpkit.livemap.page import still
from irpkit.livemap.scene import ground, plan
from irpkit.problems import irp, irpsd

SHOP = {"y": 0, "capacity": 20, "inventory": 3, "demand": [5, 5, 5], "history": [4, 6], "shortage_cost": 2}
TOWN = irp.Instance(
    periods=3,
    vehicles=2,
    capacity=20,
    depot={"x": 0, "y": 0, "inventory": 0, "production": [1, 20, 0], "holding_cost": 0},
    customers=[SHOP | {"x": x, "holding_cost": 0} for x in (1, 2)],
)
# The first shop loses 2, 1 and 5 units. The second loses 2, and then has enough.
PLAN = irp.Solution(routes=[{"period": 2, "customers": [1, 2], "quantities": [4, 10]}])


def test_the_table_has_every_loss_with_or_without_a_stop(tmp_path):
    table = irpkit.plan_table(TOWN, PLAN)
    rows = table[["period", "tour", "number", "lost"]].fillna(0).to_numpy().tolist()
    assert rows == [[2, 1, 1, 1], [2, 1, 2, 0], [1, 0, 1, 2], [1, 0, 2, 2], [3, 0, 1, 5]]
    for name, read in (("plan.csv", pd.read_csv), ("plan.xlsx", pd.read_excel)):
        irpkit.save(PLAN, tmp_path / name, TOWN)
        pd.testing.assert_frame_equal(read(tmp_path / name), table, check_dtype=False)
    assert irpkit.plan_table(TOWN, []).lost.sum() == 30 - 6


def test_a_split_delivery_counts_its_loss_once():
    shop = SHOP | {"x": 1, "holding_cost": [0] * 3}
    town = irpsd.Instance(
        vehicles=2,
        capacity=9,
        return_factor=1,
        fixed_cost=[0] * 3,
        depot={"x": 0, "y": 0},
        customers=[shop],
    )
    table = irpkit.plan_table(town, [{"period": 2, "customers": [1], "quantities": [2]}] * 2)
    assert table.lost.tolist() == [1, 0, 2, 5]


def test_the_map_has_the_losses_and_no_tank_below_empty():
    drawn = plan(TOWN, PLAN)
    assert drawn["lost"] == [[2, 1, 5], [2, 0, 0]] and [r["path"] for r in drawn["routes"]] == [
        [0, 1, 2, 0]
    ]
    assert [(min(levels), max(levels)) for _, levels in drawn["tanks"]] == [(0, 4), (0, 10)]
    assert "Lost 10, fill rate 66.7%" in still(ground(TOWN), drawn)
    assert 'stroke="#0072B2"' in still(ground(TOWN), drawn), "the first colour of dom.js"


def test_without_a_shortage_cost_nothing_is_said_of_losses():
    strict = TOWN.replace(shortage_cost=None)
    assert "lost" not in irpkit.plan_table(strict, PLAN) and "lost" not in plan(strict, PLAN)
    assert "shortage_cost" not in ground(strict)["groups"][-1]["fields"]


def test_edits_keep_the_history_the_production_and_the_routes():
    town, routes = change(TOWN, PLAN, 1, {"shortage_cost": "7", "history": "1, 2"})
    town, routes = reroute(*add(town, routes, 1, 1), place=3, after=(0, 2))
    town, routes = remove(town, routes, 2)
    assert [(c.history, c.shortage_cost) for c in town.customers] == [((1, 2), 7)] * 2
    assert [r.quantities for r in routes.routes] == [(4, 5)] and town.depot.production == (1, 20, 0)
    json.dumps([ground(town), plan(town, routes)], allow_nan=False)
    with pytest.raises(irpkit.InputError, match="history has 2 periods"):
        change(town, routes, 1, {"history": "1, 2, 3"})


def test_the_figures_show_the_losses():
    stocks, loads, costs = (
        irpkit.plot(TOWN, PLAN, Figure().subplots(), view=view) for view in ("stocks", "loads", "costs")
    )
    assert stocks.lines[-1].get_xydata().tolist() == [[0.5, 2], [1.5, 1], [2.5, 5], [0.5, 2]]
    assert loads.lines[-1].get_ydata().tolist() == [4, 1, 5]
    assert [bar.get_width() for bar in costs.patches if bar.get_width()] == [4, 20]
