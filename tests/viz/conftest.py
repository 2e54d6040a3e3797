"""A JupyterLab and a browser, for the tests that need them."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress

import psutil
import pytest

BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)


@pytest.fixture
def page():
    """A small laptop's screen. No script may fail, and nothing may be fetched from another machine."""
    if not BROWSER:
        pytest.skip("needs Chromium or Chrome on PATH")
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=90_000)
    with sync_playwright() as playwright:
        browser, faults = playwright.chromium.launch(executable_path=BROWSER), []
        page = browser.new_page(viewport={"width": 1366, "height": 680})
        page.set_default_timeout(90_000)
        ours = ("blob:", "file:")  # JupyterLab has errors of its own
        page.on("pageerror", lambda e: any(o in (e.stack or "") for o in ours) and faults.append(e.stack))
        local = ("http://127.0.0.1:", "data:", *ours)
        page.on("request", lambda request: request.url.startswith(local) or faults.append(request.url))
        yield page
        assert faults == []


@pytest.fixture
def lab(tmp_path):
    """A function that gives the address of a notebook in a JupyterLab on loopback."""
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
            yield lambda path: f"http://127.0.0.1:{about['port']}/lab/tree/{path}?token={about['token']}"
        finally:
            family = (
                [] if server.poll() is not None else psutil.Process(server.pid).children(recursive=True)
            )
            for note in tmp_path.glob(".JUPYTER_RUNTIME_DIR/jpserver-*.json"):
                os.kill(json.loads(note.read_text())["pid"], signal.SIGTERM)
            server.terminate()
            with suppress(subprocess.TimeoutExpired):  # JupyterLab can wait for ever on a restarting kernel
                server.wait(20)
            for process in family:
                with suppress(psutil.NoSuchProcess):
                    process.kill()
