"""The live map in a browser."""

import re

import numpy as np
import pytest
from browsing import NAME, PLAN, POINTS, SQUARES, TOWN, Map, opened, run_cell
from playwright.sync_api import expect

import irpkit
from irpkit.problems import irp, mdvrp, rich
from irpkit.problems.registry import PROBLEMS

TANKS = irp.Instance(
    periods=2,
    vehicles=2,
    capacity=12,
    depot={"x": 0, "y": 0, "inventory": 99, "production": 0, "holding_cost": 0},
    customers=[
        {"x": x, "y": y, "capacity": 8, "inventory": 0, "demand": 4, "holding_cost": 0} for x, y in POINTS
    ],
)
DROPS = [{"period": period, "customers": s, "quantities": [4] * 3} for period in (1, 2) for s in SQUARES]
FLEET = rich.Instance(
    depots=[{"x": 0, "y": 0}],
    vehicle_types=[
        {"name": "van", "vehicles": 1, "capacity": 9, "max_trips": 2},
        {"name": "bike", "vehicles": 1, "open": True},
    ],
    customers=[
        {"x": x, "y": y, "demand": 3, "data": {"cold": x == y == 10}}
        | ({"prize": 5, "closed_to": [1]} if (x, y) == POINTS[-1] else {})
        for x, y in POINTS
    ],
)
RULED = """@irpkit.rule
def one_cold(route):
    return 0.0, max(0.0, route.data.cold[route.customers].sum() - 1.0)
plan = [{'customers': [1, 2, 3]}, {'vehicle_type': 2, 'customers': [4, 5]}]
irpkit.viz.live_map(irpkit.extend(irpkit.load('fleet.json'), rules=[one_cold]), plan)"""


def change_routes(page, shown):
    """Each square is 40 long. Customer 3 between the depot and customer 4 makes them 34.14 and 54.14."""
    expect(shown.heading).to_have_text("Cost 80.00, feasible")
    shown.point(10, 10)
    expect(shown.tooltip).to_contain_text(f"{NAME} (customer 2)")
    expect(shown.tooltip).to_contain_text(re.compile("demand 3.*window 0 to 99.*arrival 20.*load 3"))
    timeline = shown.root.get_by_role("img", name="Timeline")
    before = shown.pixels(timeline)
    shown.mouse.click(*shown.spot(-10, -5))
    expect(shown.root.get_by_role("combobox", name="Route")).to_have_value("Route 2")
    assert shown.pixels(timeline) != before
    shown.root.get_by_role("combobox", name="Route").select_option("All routes")
    assert shown.plays()
    shown.slide("day", 0.375)  # time 15, halfway along each second arc
    assert shown.opaque_at(10, 4) and shown.opaque_at(-10, -4) and not shown.opaque_at(10, 8)
    shown.drag((0, 10), (-5, 0))
    expect(shown.heading).to_have_text("Cost 88.28, 1 violation")
    expect(shown.faults).to_have_text("route 2 carries 12, over the capacity of 9")
    page.keyboard.press("Control+z")
    expect(shown.heading).to_have_text("Cost 80.00, feasible")
    shown.drag((0, 10), (0, 0))
    expect(shown.heading).to_have_text("Cost 94.14, feasible")
    shown.mouse.click(*shown.spot(10, 0))
    demand = shown.root.get_by_label("demand")
    demand.fill("lots")
    shown.press("Apply")
    expect(shown.faults).to_contain_text("customer 1: demand: expected a number, got 'lots'")
    expect(demand).to_have_value("lots")
    demand.fill("7")
    demand.press("Enter")
    expect(shown.faults).to_have_text("route 1 carries 10, over the capacity of 9")
    shown.press("Remove customer")
    expect(shown.heading).to_have_text("Cost 88.28, feasible")
    shown.press("Move")
    shown.drag((0, 10), (0, 5))
    expect(shown.heading).to_have_text(re.compile(r"Cost 7[89]\.\d\d, feasible"))
    shown.press("Add")
    shown.mouse.click(*shown.spot(6, -6))
    expect(shown.faults).to_have_text("customer 6 is not visited")
    shown.drag((6, -6), (5, 5))  # with the tool Add still on
    expect(shown.heading).to_contain_text(", feasible")


def change_deliveries(shown):
    expect(shown.heading).to_have_text("Cost 160.00, feasible")
    assert shown.plays()
    for share, stock in ((0.35, 4), (0.425, 2), (0.5, 0)):  # after the trucks, and as the demand is used
        shown.slide("day", share)
        shown.point(10, 10)
        expect(shown.tooltip).to_contain_text(f"stock now {stock}")
    expect(shown.tooltip).to_contain_text(re.compile("Route 3: .*delivered 4 · load 4"))
    expect(shown.root.get_by_text("Period 2 of 2")).to_be_visible()
    shown.drag((0, 10), (-5, 0))
    expect(shown.faults).to_have_text("route 4 carries 16, over the capacity of 12, in period 2")
    shown.mouse.click(*shown.spot(0, 10))
    shown.root.get_by_label("quantity").fill("0")
    shown.press("Deliver")
    expect(shown.faults).to_have_text("customer 3 is short of 4 in period 2")
    shown.press("Undo")
    expect(shown.heading).to_have_text("Cost 168.28, 1 violation")
    shown.press("Undo")
    expect(shown.heading).to_have_text("Cost 160.00, feasible")


def change_fleet(shown):
    """A van drives the first square, and a bike half of the second, where it stays."""
    expect(shown.heading).to_have_text("Cost 65.00, feasible")
    expect(shown.root.get_by_text("Of the cost: prizes lost 5.00. Hollow: left out")).to_be_visible()
    shown.point(10, 10)
    expect(shown.tooltip).to_contain_text(re.compile(r"cold true.*Route 1 \(van\): .*load 3 of 9"))
    shown.point(0, -10)
    expect(shown.tooltip).to_contain_text(re.compile("prize 5 · closed to van.*Left out"))
    assert shown.plays()
    shown.drag((0, -10), (-10, -10))
    expect(shown.heading).to_have_text("Cost 70.00, feasible")
    shown.mouse.click(*shown.spot(10, 0))
    shown.press("Reload after")
    expect(shown.heading).to_have_text("Cost 84.14, feasible")
    shown.press("No reload after")
    expect(shown.heading).to_have_text("Cost 70.00, feasible")
    shown.root.get_by_label("cold").fill("true")
    shown.press("Apply")
    expect(shown.faults).to_have_text("route 1 breaks the rule one_cold by 1")
    shown.root.get_by_label("Route 1 by").select_option("2: bike")
    expect(shown.heading).to_have_text("Cost 60.00, 2 violations")


def test_point_play_drag_and_undo_in_a_notebook(page, lab, tmp_path):
    irpkit.save(TOWN, tmp_path / "town.json")
    irpkit.save(TANKS, tmp_path / "tanks.json")
    irpkit.save(FLEET, tmp_path / "fleet.json")
    routing = f"import irpkit.viz\nm = irpkit.viz.live_map(irpkit.load('town.json'), {PLAN})\nm"
    saving = (
        "irpkit.save(m.instance, 'edited.json'); irpkit.save(m.solution, 'plan.json'); print('kept' * 2)"
    )
    inventory = f"irpkit.viz.live_map(irpkit.load('tanks.json'), {DROPS})"
    change_routes(page, opened(page, lab, tmp_path, routing, saving, inventory, RULED))
    expect(run_cell(page, 1)).to_contain_text("keptkept")
    edited, plan = irpkit.load(tmp_path / "edited.json"), irpkit.load_solution(tmp_path / "plan.json")
    assert [route.customers for route in plan.routes] in (
        [(6, 1), (3, 4, 5), (2,)],
        [(1, 6), (3, 4, 5), (2,)],
    )
    spots = [(c.x, c.y) for c in edited.customers]
    assert np.allclose(spots, [(10, 10), (0, 5), *POINTS[3:], (6, -6)], atol=0.2)
    change_deliveries(Map(run_cell(page, 2).locator(".irp-map")))
    change_fleet(Map(run_cell(page, 3).locator(".irp-map")))


def test_run_watch_stop_replay_and_wait_for_a_busy_kernel(page, lab, tmp_path):
    irpkit.solve(irpkit.load("p12"), iterations=1)  # compiled here, the kernel need only load it
    explore = 'import irpkit\n\nexplorer = irpkit.explore("p18", seconds=300)\nexplorer'
    busy = "import os, time\nprint('busy' * 2)\nwhile not os.path.exists('go'): time.sleep(0.1)"
    bar = "r = irpkit.solve(explorer.instance, seconds=0.7, progress=True); print('done' * 2)"
    shown = opened(page, lab, tmp_path, explore, busy, bar)
    explorer = page.locator(".irp-explorer")
    run, stop = (explorer.get_by_role("button", name=name, exact=True) for name in ("Run", "Stop"))
    explorer.evaluate("e => e.scrollIntoView()")
    expect(page.locator("#filebrowser")).to_be_visible()
    for part in (run, shown.root):
        expect(part).to_be_in_viewport(ratio=1)
    untitled = "all => all.filter(each => !each.closest('[title]')?.title).map(each => each.outerHTML)"
    assert explorer.locator("input, select, button, .noUi-handle").evaluate_all(untitled) == []
    assert explorer.locator(".noUi-base").first.bounding_box()["width"] > 200
    readout = page.locator(".widget-slider", has_text="removed").locator(".widget-readout")
    readout.fill("14")
    readout.press("Enter")
    expect(run_cell(page, 1)).to_contain_text("busybusy")
    run.click()
    expect(
        explorer.get_by_text("The kernel is busy").or_(explorer.get_by_text("Running: cost"))
    ).to_be_visible()
    (tmp_path / "go").touch()
    expect(explorer.get_by_text("Running: cost")).to_be_visible()
    expect(explorer.get_by_text("The kernel is busy")).to_be_hidden()
    expect(shown.heading).to_have_text(re.compile(r"Cost [34],"))
    page.wait_for_timeout(1500)
    stop.click()
    words = explorer.get_by_text("Feasible, cost").inner_text()
    cost = re.search(r"[\d,]+\.\d+", words)[0]
    assert "stopped" in words and 3702 < float(cost.replace(",", "")) < 5000
    expect(shown.heading).to_have_text(f"Cost {cost}, feasible")
    shown.slide("search", 0)
    first = f"{irpkit.solve(irpkit.load('p18'), iterations=1).objective:,.2f}"
    expect(shown.heading).to_have_text(f"Cost {first}")
    expect(shown.root.get_by_text(f"best cost {first}")).to_be_visible()
    pin = explorer.get_by_role("button", name="Pin", exact=True)
    pin.click()
    explorer.get_by_role("button", name="Improve this plan").click()
    expect(explorer.get_by_text("Running: cost")).to_be_visible()
    stop.click()
    expect(explorer.get_by_text(f"Its start cost {cost}")).to_be_visible()
    pin.click()
    explorer.get_by_role("tab", name="Compare").click()
    explorer.evaluate("e => e.scrollIntoView()")
    expect(explorer.get_by_role("row", name="from a plan")).to_be_in_viewport(ratio=1)
    explorer.get_by_role("tab", name="One run").click()
    explorer.get_by_role("button", name="Show the code").first.click()
    expect(explorer.locator("pre")).to_contain_text("seed=0, removed=14.0, start=start)")
    # JupyterLab 4.2 keeps only the cells in sight on the page.
    page.locator(".jp-WindowedPanel-outer").evaluate("e => e.scrollBy(0, 600)")
    expect(cell := run_cell(page, 2)).to_contain_text("donedone")
    expect(cell.locator("[data-mime-type='application/vnd.jupyter.stderr']")).to_have_count(0)


def test_a_saved_page_shows_a_still_map_where_scripts_are_off(page, tmp_path):
    page = page.context.browser.new_page(java_script_enabled=False)
    irpkit.save(mdvrp.Solution(routes=PLAN), tmp_path / "town.html", TOWN)
    page.goto((tmp_path / "town.html").as_uri())
    expect(page.get_by_text("Trust HTML", exact=True)).to_be_visible()
    expect(page.get_by_text("Cost 80.00, feasible")).to_be_visible()
    expect(page.get_by_role("img")).to_contain_text(NAME[:24])
    expect(page.locator("polyline").first).to_have_attribute(
        "points", "500 500 1000 500 1000 0 500 0 500 500"
    )
    irpkit.save(irp.Solution(routes=DROPS[:3]), tmp_path / "town.html", TANKS)
    page.reload()
    expect(page.locator("figcaption")).to_have_text(["Period 1", "Period 2"])
    expect(page.get_by_text("infeasible. customer 4 is short")).to_be_visible()


def test_saved_pages_open_offline(page, tmp_path):
    page.context.set_offline(True)
    page.on("dialog", lambda _: pytest.fail("a name ran as code"))
    irpkit.save(mdvrp.Solution(routes=PLAN), tmp_path / "town.html", TOWN)
    page.goto((tmp_path / "town.html").as_uri())
    shown = Map(page.locator(".irp-map"))
    expect(page.get_by_role("heading")).to_have_text(NAME)
    shown.point(10, 10)
    expect(shown.tooltip).to_contain_text(NAME)
    expect(page.locator("img, svg")).to_have_count(0)
    expect(page.get_by_role("button", name="Undo")).to_be_hidden()
    shown.point(0, 0)
    shown.mouse.wheel(0, 200)  # to e^-0.5 of the size
    shown.drag((3, -5), (5, -5))
    shown.point(2 + 6.07, 6.07)
    expect(shown.tooltip).to_contain_text("customer 2")
    light = shown.pixels(below := page.locator("canvas").first)
    page.emulate_media(color_scheme="dark")
    page.wait_for_function("([c, old]) => c.toDataURL() !== old", arg=[below.element_handle(), light])
    for problem in PROBLEMS:
        instance = irpkit.generate(problem, customers=20)
        result = irpkit.solve(instance, iterations=2000)
        irpkit.save(result, tmp_path / "plan.html", instance)
        page.goto((tmp_path / "plan.html").as_uri())
        expect(shown.heading).to_have_text(f"Cost {result.objective:,.2f}, feasible")
        before = shown.pixels(shown.surface)
        shown.slide("day", 0.62)
        assert shown.pixels(shown.surface) != before
        shown.slide("search", 0)
        expect(shown.heading).to_have_text(f"Cost {result.trace[0].objective:,.2f}")
