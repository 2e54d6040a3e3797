"""The explorer and the upload in JupyterLab. IRPKIT_SCREENSHOT names a file for the README's picture."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress

import nbformat
import pandas as pd
import pytest

import irpkit

BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
pytestmark = pytest.mark.skipif(not BROWSER, reason="needs Chromium or Chrome on PATH")


@pytest.fixture
def lab(tmp_path):
    """The address of a notebook in a JupyterLab on loopback that asks nothing of the network."""
    cell = nbformat.v4.new_code_cell(
        'import irpkit\n\nexplorer = irpkit.explore("p18", seconds=300)\nexplorer'
    )
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"}}
    nbformat.write(nbformat.v4.new_notebook(cells=[cell], metadata=kernel), tmp_path / "try.ipynb")
    folders = (
        "JUPYTER_RUNTIME_DIR",
        "JUPYTER_CONFIG_DIR",
        "JUPYTERLAB_SETTINGS_DIR",
        "JUPYTERLAB_WORKSPACES_DIR",
    )
    environment = os.environ | {name: str(tmp_path / f".{name}") for name in folders}
    quiet = tmp_path / ".JUPYTERLAB_SETTINGS_DIR/@jupyterlab/apputils-extension"
    quiet.mkdir(parents=True)
    (quiet / "notification.jupyterlab-settings").write_text('{"fetchNews": "false"}')
    options = [
        *("--no-browser", "--allow-root", "--ip=127.0.0.1", "--port=0"),
        *("--LabApp.news_url=None", "--LabApp.extension_manager=readonly"),
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    ]
    with subprocess.Popen(
        [sys.executable, "-m", "irpkit", "lab", "--", *options], cwd=tmp_path, env=environment
    ) as server:
        try:
            for _ in range(600):
                time.sleep(0.1)
                notes = list(tmp_path.glob(".JUPYTER_RUNTIME_DIR/jpserver-*-open.html"))
                if notes or server.poll() is not None:
                    break
            about = json.loads(next(tmp_path.glob(".JUPYTER_RUNTIME_DIR/jpserver-*.json")).read_text())
            yield f"http://127.0.0.1:{about['port']}/doc/tree/try.ipynb?token={about['token']}"
        finally:
            for note in tmp_path.glob(".JUPYTER_RUNTIME_DIR/jpserver-*.json"):
                os.kill(json.loads(note.read_text())["pid"], signal.SIGTERM)
            server.terminate()


def test_change_run_watch_stop_and_read_a_cost(lab):
    from playwright.sync_api import TimeoutError as BrowserTimeout
    from playwright.sync_api import expect, sync_playwright

    irpkit.solve(irpkit.load("p12"), iterations=1)  # compiled here, the kernel need only load it
    expect.set_options(timeout=90_000)
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=BROWSER).new_page(
            viewport={"width": 1500, "height": 900}
        )
        page.set_default_timeout(90_000)
        page.goto(lab)
        expect(page.locator(".jp-Notebook-ExecutionIndicator")).to_have_attribute("data-status", "idle")
        readout = page.locator(".widget-slider", has_text="removed").locator(".widget-readout")
        for _ in range(4):  # a busy JupyterLab can lose a key that comes while it is still starting
            page.locator(".jp-Cell .cm-content").first.click()
            page.keyboard.press("Control+Enter")
            with suppress(BrowserTimeout):
                readout.wait_for(timeout=30_000)
                break
            print(page.locator(".jp-Cell").first.inner_text())
            page.reload()
        readout.fill("14")
        readout.press("Enter")
        picture = page.locator("img.widget-image").first
        expect(picture).to_be_visible()
        shown = picture.get_attribute("src")
        page.get_by_role("button", name="Run", exact=True).last.click()
        for _ in range(3):
            expect(picture).not_to_have_attribute("src", shown)
            shown = picture.get_attribute("src")
        expect(page.get_by_text("Running: cost")).to_be_visible()
        page.get_by_role("button", name="Stop", exact=True).click()
        words = page.get_by_text("Feasible, cost").inner_text()
        assert (
            "stopped" in words and 3702 < float(re.search(r"[\d,]+\.\d+", words)[0].replace(",", "")) < 5000
        )
        page.get_by_role("button", name="Show the code").click()
        expect(page.locator(".widget-html pre")).to_contain_text("seed=0, removed=14.0)")
        if path := os.environ.get("IRPKIT_SCREENSHOT"):
            page.wait_for_timeout(1000)
            page.screenshot(path=path)


def test_run_all_solves_the_upload_or_stops(lab, tmp_path):
    from playwright.sync_api import expect, sync_playwright

    irpkit.solve(irpkit.load("p12"), iterations=1)
    expect.set_options(timeout=90_000)
    folder, table = tmp_path / "notebooks/output/your-own-data", "Customer,Lat,Lon,Qty\nDepot,52,5,0\n"
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=BROWSER).new_page(
            viewport={"width": 1300, "height": 4000}
        )
        page.set_default_timeout(90_000)
        page.goto(lab.replace("try.ipynb", "notebooks/your-own-data.ipynb"))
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
        if path := os.environ.get("IRPKIT_UPLOAD_SCREENSHOT"):
            page.screenshot(path=path)
        kept = (folder / "plan.xlsx").read_bytes()
        upload("bad.csv", table + "Bakery,52.1,5.1,five\n")
        expect(page.get_by_role("alert").filter(has_text="got 'five'")).to_be_visible()
        run_all()
        expect(page.locator("[data-mime-type='application/vnd.jupyter.stderr']").first).to_contain_text(
            "bad.csv"
        )
        expect(idle).to_have_attribute("data-status", "idle")
        assert (folder / "plan.xlsx").read_bytes() == kept and not (folder / "bad-plan.xlsx").exists()
        if path:
            page.screenshot(path=path.replace(".png", "-bad.png"))
        page.get_by_role("link", name="minmax", exact=True).click()
        expect(page.locator(".jp-CSVViewer")).to_be_visible()
