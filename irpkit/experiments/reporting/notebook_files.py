"""The notebooks and templates that come with irpkit: finding them, and opening copies in JupyterLab."""

import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

from irpkit.core.errors import unknown
from irpkit.core.files import replacing
from irpkit.experiments.reporting.manual import HOME, MANUAL, relinked
from irpkit.problems.compiling import in_background
from irpkit.problems.registry import PROBLEMS

PROFILES = ("smoke", "quick", "report", "paper")  # the sizes at which the notebooks run
FIRST = "start-here"  # the notebook to begin with
MANUAL_FILES = ["README.md", "LICENSE", "CITATION.cff", "docs/*.*", "instances/*.*", "figures/**/README.md"]
MANUAL_FILES += ["figures/*/*.png", "figures/*/*.csv"]


def shipped(folder: str) -> Path:
    """A folder that lies inside an installed package, and beside the package in a checkout."""
    return HOME / folder


def archive_path(name: str) -> Path:
    """Where the report's runs of a notebook are, or would be."""
    return shipped("figures") / "runs" / f"{name}.json.xz"


def template(name: str) -> Path:
    """A sample instance that comes with irpkit, to load or to copy and fill in.

    name: a problem's name with the ending .csv, .xlsx or .json.

    Returns the file's path. Raises InputError if there is no such sample.

    >>> from irpkit.experiments import template
    >>> irpkit.load(template("mdvrp.csv")).problem
    'mdvrp'
    """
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


def copy_here() -> None:
    """Copy the notebooks and templates to the working folder, but never over an existing file.

    JupyterLab can open only what lies in that folder, so the manual and the report are copied too, to a
    folder of their own that is kept up to date.
    """
    if HOME.resolve() == Path.cwd().resolve():
        return
    for source in (path for pattern in MANUAL_FILES for path in HOME.glob(pattern)):
        with replacing(MANUAL / source.relative_to(HOME)) as scratch:
            shutil.copyfile(source, scratch)
    for source in (*HOME.glob("notebooks/*.ipynb"), *HOME.glob("instances/*.*")):
        if (target := source.relative_to(HOME)).exists():
            continue
        with replacing(target) as scratch:
            if source.suffix == ".ipynb":
                scratch.write_text(relinked(source.read_text("utf-8"), target.parent, MANUAL), "utf-8")
            else:
                shutil.copyfile(source, scratch)


def lab(options: list[str]) -> int:
    """Open JupyterLab on copies of the notebooks. Meanwhile the methods are compiled."""
    import loky

    copy_here()
    start = f"--LabApp.default_url=/lab/tree/notebooks/{FIRST}.ipynb"
    with (
        in_background(PROBLEMS, loky.cpu_count(), low_priority=True),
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
