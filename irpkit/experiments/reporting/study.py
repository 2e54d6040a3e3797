"""One notebook's profile, workers and output folder."""

import html
import json
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from irpkit.core.errors import MissingDataError, unknown
from irpkit.core.files import PathLike, replacing, write_text
from irpkit.core.model import Instance
from irpkit.experiments.analysis.claims import Claim
from irpkit.experiments.reporting.notebook_files import PROFILES
from irpkit.experiments.reporting.report import CONTENTS, MARK
from irpkit.experiments.reporting.tables import cell, flat, save_table
from irpkit.experiments.running.sweeps import sweep
from irpkit.formats.loading import load


class Study:
    """Sizes a notebook's experiments by profile, and shows and saves what they give."""

    def __init__(
        self,
        name: str,
        profile: str = "quick",
        output: PathLike = "output",
        jobs: int | None = None,
        scheduler: str | None = None,
    ) -> None:
        if profile not in PROFILES:
            raise unknown("profile", profile, PROFILES)
        self.profile = profile
        self.folder = Path(output, name)
        self._contents: dict[str, Any] = {"profile": profile}
        self._contents |= {part: [] for part in ("items", "budgets", "machines", "claims")}
        self._where: dict[str, Any] = {
            "store": Path(output, "runs.sqlite"),
            "jobs": jobs,
            "scheduler": scheduler,
        }

    def pick(self, *, smoke: Any, quick: Any, paper: Any, report: Any = ...) -> Any:
        """The value for this study's profile. Unless it is given one, `report` takes that of `quick`."""
        report = quick if report is ... else report
        return {"smoke": smoke, "quick": quick, "report": report, "paper": paper}[self.profile]

    def sweep(self, *arguments: Any, **options: Any) -> pd.DataFrame:
        """`irpkit.sweep` on the study's store and workers. A failed run fails the notebook."""
        runs = sweep(*arguments, **self._where | options)
        for run in runs[runs.error.notna()].head(1).itertuples():
            raise RuntimeError(f"{run.method} failed on {run.instance}: {run.error}")
        for method, group in runs.groupby("method", sort=False):
            sizes = {"method": method, "runs": len(group)}
            limits = {
                "time limit (s)": group.budget_seconds.max(),
                "iteration limit": group.budget_iterations.max(),
            }
            self._contents["budgets"].append(sizes | limits | {"mean time (s)": group.seconds.mean()})
        machines = {*self._contents["machines"], *(runs.processor + " with " + runs.versions)}
        self._contents["machines"] = sorted(machines)
        return runs

    def _note(self, kind: str, name: str, caption: str) -> dict[str, str]:
        """Keep what the report needs, and return the mark by which it finds the item in the notebook.

        A cell that is run again replaces its item.
        """
        self._contents["budgets"] = [{"first used in": name} | row for row in self._contents["budgets"]]
        others = [item for item in self._contents["items"] if item[:2] != (kind, name)]
        self._contents["items"] = [*others, (kind, name, caption)]
        write_text(self.folder / CONTENTS, json.dumps(self._contents))
        return {MARK: f"{kind} {name}"}

    def benchmarks(
        self, names: Iterable[str], look_alike: Callable[[str], Instance] | None = None
    ) -> dict[str, Instance]:
        """Benchmarks by name, with a generated look-alike, if one is offered, for each that is missing.

        A look-alike is named "generated like ...", so no published cost ever matches it.
        """
        instances: dict[str, Instance] = {}
        problems: dict[str, MissingDataError] = {}
        for name in names:
            try:
                instances[name] = load(name, download=not problems)
            except MissingDataError as error:
                problems[name] = error
                if look_alike:
                    instances[name] = look_alike(name).replace(name=f"generated like {name}")
        if problems:
            print(next(iter(problems.values())))
            fate = (
                "Generated look-alikes, never compared with published costs, replace"
                if look_alike
                else "Left out:"
            )
            print(fate, ", ".join(problems))
        return instances

    def table(self, table: pd.DataFrame, name: str, caption: str, digits: int = 2) -> None:
        """Show a table, and save it as CSV, Markdown and LaTeX."""
        from IPython.display import HTML, display

        save_table(table, self.folder / name, caption, digits)
        mark = self._note("table", name, caption)
        body = flat(table).astype(object).map(cell, digits=digits)
        with pd.option_context("display.max_colwidth", None):
            text = body.to_html(index=False, classes="tex2jax_ignore mathjax_ignore")
        display(HTML(f"<p class='mathjax_ignore'><b>{html.escape(caption)}</b></p>{text}"), metadata=mark)

    def claims(self, claims: Iterable[Claim]) -> None:
        """The table of verdicts with which a paper's notebook ends."""
        caption = f"The paper's claims, judged under the {self.profile} profile."
        self._contents["claims"] = [claim._asdict() for claim in claims]
        self.table(pd.DataFrame(self._contents["claims"]), "claims", caption)

    def figure(self, drawing: Any, name: str, caption: str) -> None:
        """Show a matplotlib figure, or the figure of an Axes, and save it as PNG and PDF."""
        from IPython.display import HTML, Image, display
        from matplotlib import pyplot, rc_context

        figure = drawing.figure
        with rc_context({"pdf.fonttype": 42}):  # publishers refuse Type 3 fonts
            for ending, metadata in (("png", {}), ("pdf", {"CreationDate": None})):
                with replacing(self.folder / f"{name}.{ending}") as scratch:
                    figure.savefig(scratch, dpi=100, metadata=metadata)
        pyplot.close(figure)
        mark = self._note("figure", name, caption)
        display(Image((self.folder / f"{name}.png").read_bytes(), alt=caption), metadata=mark)
        display(HTML(f"<p class='mathjax_ignore'><b>{html.escape(caption)}</b></p>"))
