"""The explorer in JupyterLab: it loses no typing, shows nothing stale, and survives a reload."""

import re

import nbformat
import pandas as pd
import pytest
from browsing import NAME, PLAN, TOWN, Map, opened, run_cell
from firefox import CONTROL, ENTER, PROGRAM, firefox
from playwright.sync_api import expect
from support import until

import irpkit

MAP = f"import irpkit.viz\nirpkit.viz.live_map(irpkit.load('town.json'), {PLAN})"


def button(part, name):
    return part.get_by_role("button", name=name, exact=True).locator("visible=true")


def type_into(box, text):
    box.fill(text)
    box.press("Tab")


def command(page, menu, name):
    page.get_by_role("menuitem", name=menu, exact=True).click()
    page.locator(f".lm-Menu-item[data-command='{name}']").click()


def undo_spares_typing(page, shown):
    cell = page.locator(".jp-Cell").nth(1).locator(".cm-content")
    cell.click()
    page.keyboard.type("precious")
    before = shown.heading.inner_text()
    shown.drag((0, 10), (0, 0))
    expect(shown.heading).not_to_have_text(before)
    for text in (before, NAME, NAME, NAME):  # more often than the map has anything to undo
        page.keyboard.press("Control+z")
        expect(shown.heading).to_have_text(text)
    page.keyboard.press("Control+Shift+z")
    expect(shown.heading).to_have_text(before)
    expect(shown.surface).to_be_focused()
    expect(cell).to_have_text("precious")


def test_undo_code_upload_and_a_restart(page, lab, tmp_path):
    irpkit.solve(TOWN, iterations=1)
    irpkit.save(TOWN, tmp_path / "town.json")
    explore = "import irpkit\ne = irpkit.explore('town.json', seconds=None, iterations=50)\ne.run()\ne"
    shown = opened(page, lab, tmp_path, explore, "", "irpkit.viz.uploader(problem='mdvrp', capacity=9)")
    undo_spares_typing(page, shown)

    explorer = page.locator(".irp-explorer")
    shown.mouse.click(*shown.spot(10, 0))
    shown.press("Remove customer")
    expect(explorer.get_by_text("Changed by hand")).to_be_visible()
    button(explorer, "Run").click()
    cost = re.search(r"[\d.]+", explorer.get_by_text("Feasible, cost").inner_text())[0]
    button(explorer, "Show the code").click()
    code = explorer.locator("pre").inner_text()
    assert "same plans again" in code

    upload_twice_and_a_large_file(page, tmp_path)

    command(page, "Kernel", "kernelmenu:restart")
    page.locator(".jp-Dialog .jp-mod-accept").click()
    expect(explorer.get_by_text("was restarted. Run the cell again")).to_be_attached()
    expect(page.locator("#jp-main-statusbar")).to_contain_text("| Idle")
    explorer.locator("button.mod-primary").first.click()  # Run, whose name now has an icon in it
    page.wait_for_timeout(1200)
    expect(page.get_by_text("The kernel is busy")).to_have_count(0)
    cell = page.locator(".jp-Cell").nth(1)
    cell.locator(".cm-content").fill(
        code + "\nprint(f'{result.objective:.2f} for {len(instance.customers)}')"
    )
    page.keyboard.press("Control+Enter")
    expect(cell.locator(".jp-OutputArea")).to_contain_text(f"{cost} for 5")


def upload_twice_and_a_large_file(page, folder):
    cell = run_cell(page, 2)

    def upload(name, text):
        (folder / name).write_text(text)
        with page.expect_file_chooser() as chooser:
            button(cell, "Upload a file").click()
        chooser.value.set_files(folder / name)

    table = "Customer,Lat,Lon,Qty\nDepot,52,5,0\nBakery,52.1,5.1,5\n"
    upload("shops.csv", table)
    expect(cell).to_contain_text("uploads/shops.csv")
    button(cell, "Forget the upload").click()
    expect(cell).to_contain_text("No file is uploaded")
    upload("shops.csv", table)
    expect(cell).to_contain_text("uploads/shops (2).csv")
    upload("large.json", large := "{" + " " * 13_000_000 + "}")
    expect(cell).to_contain_text("uploads/large.json")
    assert (folder / "uploads/large.json").read_text() == large
    upload("gap.csv", table.replace("5.1", ""))
    expect(cell).to_contain_text("the value 'Lon' is missing")


def test_compare_sweep_and_save(page, lab, tmp_path):
    irpkit.solve(irpkit.generate("irp", customers=5), iterations=1)
    recipe = {"customers": 12, "history": 9, "noise": 0.1, "shortage_cost": 20}
    opened(page, lab, tmp_path, f"import irpkit\nirpkit.explore('irp', recipe={recipe}, iterations=50)")
    explorer = page.locator(".irp-explorer")
    for count, noise in enumerate(["0.1", "0.4"], 1):
        readout = explorer.locator(".widget-slider", has_text="noise").locator(".widget-readout")
        readout.fill(noise)
        readout.press("Enter")
        expect(explorer.get_by_text("press Run")).to_be_visible()
        button(explorer, "Run").click()
        expect(explorer.get_by_text("Feasible, cost")).to_be_visible()
        button(explorer, "Pin").click()
        expect(explorer.get_by_text(f"Compare has {count} now")).to_be_visible()
    explorer.get_by_role("tab", name="Compare").click()
    rows = explorer.locator(".irp-pins tbody tr")
    expect(rows).to_contain_text([re.compile(r"1 \(left\).*noise=0.1", re.S), "noise=0.4"])
    expect(explorer.locator(".irp-pins")).not_to_contain_text("0.00%")
    page.screenshot(path=tmp_path / "compare.png")

    explorer.get_by_role("tab", name="Sweep").click()
    picture = explorer.locator("img").locator("visible=true")
    button(explorer, "Save").click()
    expect(explorer.get_by_text("There is nothing to save")).to_be_visible()
    button(explorer, "Sweep").click()
    expect(explorer.get_by_text("9 of 9 runs.")).to_be_visible()
    expect(button(explorer, "Sweep")).to_be_enabled()
    expect(explorer.get_by_text("There is nothing to save")).to_have_count(0)
    expect(explorer.get_by_role("columnheader", name="mean cost")).to_be_visible()
    button(explorer, "Save").click()
    expect(explorer.get_by_role("link", name="Download sweep.csv")).to_be_visible()
    assert pd.read_csv(tmp_path / "sweep.csv").runs.tolist() == [3, 3, 3]
    explorer.get_by_title("What to save").locator("visible=true").select_option("figure")
    button(explorer, "Save").click()
    expect(explorer.get_by_role("link", name="Download sweep.pdf")).to_be_visible()
    explorer.evaluate("e => e.scrollIntoView()")
    page.screenshot(path=tmp_path / "sweep.png")
    expect(picture).to_have_count(1)
    type_into(explorer.get_by_label("iterations", exact=True), "")
    type_into(explorer.get_by_label("seconds", exact=True), "600")
    button(explorer, "Sweep").click()
    expect(explorer.get_by_text("Running 9 runs")).to_be_visible()
    button(explorer, "Cancel").click()
    expect(explorer.get_by_text("Cancelled after 0")).to_be_visible()
    expect(picture).to_have_count(0)
    expect(explorer.get_by_role("columnheader", name="mean cost")).to_have_count(0)


def test_start_here_shows_a_plan_and_its_tabs_work_after_a_reload(page, lab):
    irpkit.solve(irpkit.load("p12"), iterations=1)
    page.goto(lab("notebooks/start-here.ipynb"))
    expect(page.locator("#jp-main-statusbar")).to_contain_text("(ipykernel) | Idle")
    command(page, "Run", "runmenu:run-all")
    explorer = page.locator(".irp-explorer")

    def scroll_to_explorer():
        outer = page.locator(".jp-WindowedPanel-outer")
        is_at_end = "e.scrollTop + e.clientHeight > e.scrollHeight - 2"
        further = f"e => {{ e.scrollTop = {is_at_end} ? 0 : e.scrollTop + 400 }}"
        until(lambda: explorer.is_visible() or outer.evaluate(further))
        explorer.evaluate("e => e.scrollIntoView()")

    scroll_to_explorer()
    expect(Map(explorer.locator(".irp-map").first).heading).to_contain_text(", feasible")
    expect(page.locator(".jp-Notebook-ExecutionIndicator")).to_have_attribute("data-status", "idle")
    page.locator(".jp-WindowedPanel-outer").evaluate("e => e.scrollTo(0, 0)")
    page.locator(".jp-Cell").first.click()
    command(page, "File", "docmanager:save")
    expect(page.locator(".lm-TabBar-tab.jp-mod-dirty")).to_have_count(0)
    page.reload()
    expect(page.locator("#jp-main-statusbar")).to_contain_text("(ipykernel) | Idle")
    page.wait_for_timeout(3000)  # in which the widgets are restored out of sight
    scroll_to_explorer()
    for tab, action in {"Sweep": "Sweep", "Time to target": "Measure", "One run": "Run"}.items():
        explorer.get_by_role("tab", name=tab).click()
        expect(button(explorer, action)).to_be_visible(timeout=20_000)


@pytest.mark.skipif(not PROGRAM, reason="needs Firefox on PATH")
def test_undo_spares_typing_in_firefox(lab, tmp_path):
    irpkit.save(TOWN, tmp_path / "town.json")
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"}}
    cells = [nbformat.v4.new_code_cell(source) for source in ("", MAP)]
    nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata=kernel), tmp_path / "try.ipynb")
    with firefox(tmp_path / "profile") as browser:

        def heading():
            return browser.of(".irp-heading", "e.textContent")

        browser.call("Navigate", url=lab("try.ipynb"))
        until(lambda: browser.of("#jp-main-statusbar", "e.textContent.includes('| Idle')"))
        until(lambda: not browser.of("#jupyterlab-splash", "true"))
        browser.click(".jp-Cell .cm-content", 1)
        browser.press(CONTROL, ENTER)
        until(lambda: heading() == "Cost 80.00, feasible")
        browser.click(".jp-Cell .cm-content")
        for letter in "precious":
            browser.press(letter)
        box = browser.of(".irp-surface", "(e.scrollIntoView(), e.getBoundingClientRect().toJSON())")
        x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
        browser.drag((x, y - (min(box["width"], box["height"]) - 52) / 2), (x, y - 30), (x, y))
        until(lambda: heading() == "Cost 94.14, feasible")
        for _ in range(4):
            browser.press(CONTROL, "z")
            until(lambda: heading() == "Cost 80.00, feasible")
        assert browser.of(".jp-Cell .cm-content", "e.textContent") == "precious"
        assert browser.of(".irp-surface", "e === document.activeElement")
