"""The notebooks and templates that come with irpkit: finding them, and opening copies in JupyterLab."""

import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

from irpkit.core.errors import unknown
from irpkit.core.files import replacing
from irpkit.problems.compiling import in_background
from irpkit.problems.registry import PROBLEMS

PACKAGE = Path(__file__).parents[2]
PROFILES = ("smoke", "quick", "report", "paper")  # the sizes at which the notebooks run
FIRST = "start-here"  # the notebook to begin with


def shipped(folder: str) -> Path:
    """A folder that lies inside an installed package, and beside the package in a checkout."""
    return PACKAGE / folder if (PACKAGE / folder).is_dir() else PACKAGE.parent / folder


def archive_path(name: str) -> Path:
    """Where the report's runs of a notebook are, or would be."""
    return shipped("figures") / "runs" / f"{name}.json.xz"


def template(name: str) -> Path:
    """The path of a sample instance, such as "mdvrp.csv"."""
    samples = {path.name: path for path in sorted(shipped("instances").glob("*.*"))}
    if name not in samples:
        raise unknown("template", name, samples)
    return samples[name]


def find_notebooks(names: list[str]) -> list[Path]:
    """Notebooks by path or by name; with no names, all that irpkit ships."""
    ours = {path.stem: path for path in sorted(shipped("notebooks").glob("*.ipynb"))}
    found = []
    for name in names or ours:
        if os.path.isfile(name):
            found.append(Path(name))
        elif (stem := name.removesuffix(".ipynb")) in ours:
            found.append(ours[stem])
        else:
            raise unknown("notebook", name, ours)
    return found


def lab(options: list[str]) -> int:
    """Open JupyterLab here, on copies of the notebooks and templates. Nothing is overwritten.

    Meanwhile the methods are compiled, beginning with those of the first notebook.
    """
    for source in (*shipped("notebooks").glob("*.ipynb"), *shipped("instances").glob("*.*")):
        if not (target := Path(source.parent.name, source.name)).exists():
            with replacing(target) as scratch:
                shutil.copyfile(source, scratch)
    start = f"--LabApp.default_url=/lab/tree/notebooks/{FIRST}.ipynb"
    with (
        in_background(PROBLEMS, os.cpu_count() or 1, low_priority=True),
        subprocess.Popen([sys.executable, "-m", "jupyterlab", start, *options]) as server,
    ):
        usual = signal.signal(signal.SIGTERM, lambda *_: server.terminate())
        while server.poll() is None:
            try:
                server.wait()
            except KeyboardInterrupt:  # the server got it too, and asks whether to shut down
                continue
    signal.signal(signal.SIGTERM, usual)
    return server.returncode
