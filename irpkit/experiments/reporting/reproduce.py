"""Running several notebooks, with all cores busy and a word on how long it will take."""

import sys
import time
import warnings
from collections import deque
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from pathlib import Path
from typing import Any

import loky

from irpkit.core.errors import InputError
from irpkit.core.files import write_text
from irpkit.core.progress import progress_bar
from irpkit.experiments.reporting.headless import execute, kill, own_kernel, read_notebook
from irpkit.experiments.reporting.manual import relinked
from irpkit.experiments.reporting.notebook_files import FIRST, archive_path, shipped
from irpkit.experiments.reporting.report import CONTENTS, HEADLINE, PAGE, write_index
from irpkit.experiments.reporting.study import ARCHIVED_ONLY, USED
from irpkit.experiments.running.archive import Archive, current_commit
from irpkit.experiments.running.sweeps import duration
from irpkit.problems.compiling import in_background


def reproduce(
    notebooks: list[Path], output: Path, parameters: dict[str, Any], archive: str | None = None
) -> list[str]:
    """Run each notebook, even after one has failed. Returns a line for each failure.

    `archive` is "only", to compute nothing, or "update", to archive each notebook's runs as it ends. One
    that fails or is interrupted adds the sweeps that it has finished.

    Under the short profiles, much of a notebook's time goes to imports and figures on one core. So ours
    then run side by side: `start-here` first, and the others from the longest down. A user's notebooks
    keep their order, since one may need what another has written.
    """
    output, profile = output.resolve(), parameters["profile"]
    for notebook in notebooks:
        if notebook.resolve() == output / notebook.name:
            raise InputError(f"{notebook}: the output would overwrite it; choose another --output")
        if (twin := next(each for each in notebooks if each.name == notebook.name)) != notebook:
            warnings.warn(f"{notebook} has the name of {twin}, and overwrites its output", stacklevel=1)
    contents = {notebook: read_notebook(notebook) for notebook in notebooks}
    about = {notebook: content.metadata.get("irpkit", {}) for notebook, content in contents.items()}
    commit = current_commit() if archive == "update" else ""
    cores, lanes = parameters["jobs"] or loky.cpu_count(), 1
    seconds = {notebook: each.get(f"{profile}_seconds", 0) for notebook, each in about.items()}
    notebooks = list(contents)
    if profile in ("smoke", "quick") and all(each.parent == shipped("notebooks") for each in notebooks):
        notebooks.sort(key=lambda each: (each.stem != FIRST, -about[each].get("quick_seconds", 0)))
        if (lanes := min(cores, len(notebooks))) > 1:
            parameters = parameters | {"jobs": cores // lanes}
    _state_time(about, parameters, archive, max([sum(seconds.values()) / lanes, *seconds.values()]))
    managers: list[Any] = []
    with own_kernel({ARCHIVED_ONLY: "1"} if archive == "only" else {}) as kernel:

        def run(notebook: Path) -> str | None:
            folder, executed = output / notebook.stem, output / notebook.name
            (folder / CONTENTS).unlink(missing_ok=True)
            (folder / USED).unlink(missing_ok=True)
            if not archive:
                (folder / HEADLINE).unlink(missing_ok=True)
            if archive == "update":
                Archive(archive_path(notebook.stem)).drop_outdated()
            failure = execute(contents[notebook], executed, kernel, parameters, managers)
            write_text(executed, relinked(executed.read_text("utf-8"), output))
            if failure and not archive:  # the committed page is still true to its archive
                (folder / PAGE).unlink(missing_ok=True)
            elif archive == "update" and (folder / USED).exists():
                kept, used = Archive(archive_path(notebook.stem)), Archive(folder / USED).runs
                new = [row for row in used if "commit" not in row]
                kept.renew(kept.runs + new if failure else used, commit)
            return failure

        needs = [problem for each in notebooks for problem in about[each].get("problems", ())]
        later = [problem for problem in needs if problem != needs[0] and archive != "only"]
        with in_background(later, cores - 1) as compiling:
            busy = list(compiling.values())
            return _in_lanes(notebooks, run, lanes, cores, busy, seconds, output, managers)


def _in_lanes(
    notebooks: list[Path],
    run: Callable[[Path], str | None],
    lanes: int,
    cores: int,
    compiling: list[Future[str]],
    seconds: dict[Path, float],
    output: Path,
    managers: list[Any],
) -> list[str]:
    """Run up to `lanes` notebooks at a time. All but one of them wait for cores that are compiling."""
    waiting, failures, finished = deque(notebooks), [], 0.0
    running: dict[Future[str | None], tuple[Path, float]] = {}
    total = sum(seconds.values())
    layout = "{percentage:3.0f}%|{bar}| {elapsed} gone, {remaining} to go{postfix}"
    bar = progress_bar(None if total else False, total=total, bar_format=layout, smoothing=0, leave=False)
    with ThreadPoolExecutor(lanes) as pool, bar:
        try:
            while waiting or running:
                free = cores - sum(each.running() for each in compiling)
                while waiting and len(running) < max(1, min(lanes, free)):
                    notebook = waiting.popleft()
                    running[pool.submit(run, notebook)] = notebook, time.monotonic()
                for future in wait(running, 0.25, FIRST_COMPLETED).done:
                    (notebook, began), failure = running.pop(future), future.result()
                    if failure:
                        failures.append(f"{notebook.name}, {failure}")
                    finished += seconds[notebook]
                    write_index(output)
                    took = time.monotonic() - began
                    bar.write(f"{notebook.stem} ... {'FAILED' if failure else 'done'} in {took:.0f} s")
                    sys.stdout.flush()
                under_way = (
                    min(time.monotonic() - at, 0.95 * seconds[each]) for each, at in running.values()
                )
                bar.set_postfix_str(", ".join(each.stem for each, _ in running.values()), refresh=False)
                bar.update(finished + sum(under_way) - bar.n)
        finally:
            while wait(running, 0.1).not_done:  # after Ctrl-C
                kill(managers)
    return failures


def _state_time(
    about: dict[Path, Any], parameters: dict[str, Any], archive: str | None, short: float
) -> None:
    """`short` is the estimate in seconds for the short profiles. The others have theirs in `about`."""
    profile, hours, spared = parameters["profile"], 0.0, 0.0
    for notebook, estimates in about.items():
        if profile == "report" and archive_path(notebook.stem).exists():
            spared += estimates.get("report_hours", 0)
        else:
            hours += estimates.get(f"{profile}_hours", 0)
    if spared and archive != "only":
        print("Archived runs are reused. Any others, as on look-alikes of missing benchmark files, are")
        print(f"computed, which can take up to {spared:,.1f} processor hours.", flush=True)
    if hours:
        jobs = f"{parameters['jobs'] or loky.cpu_count()} jobs"
        shared = "the cluster's cores" if parameters["scheduler"] else jobs
        print(f"Estimated time: {hours:,.1f} processor hours, shared among {shared}.")
    elif short:
        print(
            f"Estimated time: about {duration(short)}, and up to a minute more if methods must be compiled."
        )
    if hours or short:
        print("Stored runs are reused, so you can interrupt and resume with the same command.", flush=True)
