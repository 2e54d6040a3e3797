"""The upload in JupyterLab."""

import pandas as pd
from playwright.sync_api import expect

import irpkit


def test_run_all_solves_the_upload_or_stops(page, lab, tmp_path):
    irpkit.solve(irpkit.load("p12"), iterations=1)
    folder, table = tmp_path / "notebooks/output/your-own-data", "Customer,Lat,Lon,Qty\nDepot,52,5,0\n"
    page.set_viewport_size({"width": 1300, "height": 4000})
    page.goto(lab("notebooks/your-own-data.ipynb").replace("/lab/", "/doc/"))
    idle = page.locator(".jp-Notebook-ExecutionIndicator")
    expect(page.locator("#jp-main-statusbar")).to_contain_text("(ipykernel) | Idle")

    def run_all():
        expect(idle).to_have_attribute("data-status", "idle")
        page.get_by_role("menuitem", name="Run", exact=True).click()
        page.locator(".lm-Menu-item[data-command='runmenu:run-all']").click()

    def upload(name, text):
        expect(idle).to_have_attribute("data-status", "idle")
        with page.expect_file_chooser() as chooser:
            page.get_by_role("button", name="Upload a file").click()
        chooser.value.set_files({"name": name, "mimeType": "text/csv", "buffer": text.encode()})

    run_all()
    expect(page.get_by_text("A plan for these three towns").last).to_be_visible()
    expect(page.get_by_role("link", name="Download sample-plan.xlsx")).to_be_visible()
    upload("shops.csv", table + "Bakery,52.1,5.1,5\n")
    expect(page.get_by_role("alert").filter(has_text="'problem' is missing")).to_be_visible()
    page.locator(".cm-line", has_text="settings = {}").click()
    page.keyboard.press("End")
    page.keyboard.insert_text('\nsettings = dict(problem="mdvrp", capacity=30)')
    run_all()
    expect(page.get_by_role("link", name="Download shops-plan.xlsx")).to_be_visible()
    assert "Bakery" in set(pd.read_excel(folder / "plan.xlsx").name)
    assert "Read from shops.csv" in pd.read_excel(folder / "plan.xlsx", "input")
    kept = (folder / "plan.xlsx").read_bytes()
    upload("bad.csv", table + "Bakery,52.1,5.1,five\n")
    expect(page.get_by_role("alert").filter(has_text="got 'five'")).to_be_visible()
    run_all()
    expect(page.locator("[data-mime-type='application/vnd.jupyter.stderr']").first).to_contain_text(
        "bad.csv"
    )
    expect(idle).to_have_attribute("data-status", "idle")
    assert (folder / "plan.xlsx").read_bytes() == kept and not (folder / "bad-plan.xlsx").exists()
    page.get_by_role("link", name="minmax", exact=True).click()
    expect(page.locator(".jp-CSVViewer")).to_be_visible()
