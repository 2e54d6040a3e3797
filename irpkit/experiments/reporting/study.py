"""One notebook's profile, workers and output folder."""

import ast
import dataclasses
import html
import json
import math
import os
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any
from urllib.parse import quote

import pandas as pd

from irpkit.core.errors import InputError, MissingDataError, unknown
from irpkit.core.files import PathLike, replacing, write_text
from irpkit.core.model import Instance
from irpkit.experiments.analysis.claims import Claim
from irpkit.experiments.analysis.verdicts import FAILS, OPEN, UNTESTABLE, Verdict, basis, figures, judge
from irpkit.experiments.reporting.notebook_files import PROFILES, archive_path, shipped
from irpkit.experiments.reporting.report import CONTENTS, HEADLINE, MARK, as_markdown, read_claims
from irpkit.experiments.reporting.tables import as_texts, flat, save_table, to_markdown
from irpkit.experiments.running.archive import Archive
from irpkit.experiments.running.sweeps import sweep
from irpkit.formats.loading import load

if TYPE_CHECKING:
    from irpkit.experiments.tuning.results import Tuning

USED = "runs.json.xz"  # in a study's folder: the runs that it used under the report profile
ARCHIVED_ONLY = "IRPKIT_ARCHIVED_ONLY"  # if this variable is set, such a study computes nothing
COLUMNS = ("claim", "section", "verdict", "published", "measured", "rule", "basis", "reason", "main")


class Study:
    """Sizes a notebook's experiments by profile, and shows and saves what they give in `output/name`.

    `customers` is the range of the paper's sizes, outside which claims are not judged. Under the profile
    `report`, runs come from the archive of this name, unless `archived` is false.
    """

    def __init__(
        self,
        name: str,
        profile: str = "quick",
        output: PathLike = "output",
        jobs: int | None = None,
        scheduler: str | None = None,
        *,
        customers: tuple[int, int] | None = None,
        archived: bool = True,
    ) -> None:
        if profile not in PROFILES:
            raise unknown("profile", profile, PROFILES)
        self.profile, self._customers = profile, customers
        self.folder = Path(output, name)
        self._contents: dict[str, Any] = {"profile": profile, "budgets": [], "machines": []}
        self._verdicts: dict[str, Verdict] = {}
        self._findings: dict[str, dict[str, str]] = {}
        self._where: dict[str, Any] = {
            "store": Path(output, "runs.sqlite"),
            "jobs": jobs,
            "scheduler": scheduler,
        }
        if profile == "report" and archived:
            archive = self._where["archive"] = Archive(archive_path(name), ARCHIVED_ONLY in os.environ)
            if commits := sorted({row["commit"] for row in archive.runs}):
                print(
                    f"These results are archived: {len(archive.runs):,} runs, made at commit "
                    f"{', '.join(commits)}. Only the runs that you add are computed. If you have changed "
                    "a method, give Study archived=False."
                )

    def sizes(self, **values: tuple[Any, Any, Any, Any]) -> SimpleNamespace:
        """Give each size four values, for smoke, quick, report and paper, and get those of this profile."""
        for name, each in values.items():
            if not isinstance(each, tuple | list) or len(each) != len(PROFILES):
                raise InputError(f"{name}: expected a value for each of {', '.join(PROFILES)}")
        return SimpleNamespace(**{n: each[PROFILES.index(self.profile)] for n, each in values.items()})

    def pick(self, *, smoke: Any, quick: Any, paper: Any, report: Any = ...) -> Any:
        """The value for this study's profile. Unless it is given one, `report` takes that of `quick`."""
        report = quick if report is ... else report
        return {"smoke": smoke, "quick": quick, "report": report, "paper": paper}[self.profile]

    @staticmethod
    def parsed(value: Any) -> Any:
        """A notebook's parameter that is a list or a mapping. `papermill -p` passes those as text.

        value: the parameter, or text in JSON or in Python's notation.

        Returns the value that the text stands for, and any other value as it is. For example,
        `study.parsed('{"removed": [5, 10]}')` is a dictionary.
        """
        if not isinstance(value, str) or not value.lstrip().startswith(("[", "{", "(")):
            return value
        for read in (json.loads, ast.literal_eval):
            with suppress(ValueError, SyntaxError):
                return read(value.strip())
        raise InputError(f"expected a list or a mapping in JSON, got {value!r:.60}")

    def sweep(self, *arguments: Any, **options: Any) -> pd.DataFrame:
        """`irpkit.sweep` on the study's store and workers. A failed run fails the notebook."""
        return self._noted(sweep(*arguments, **self._where | options))

    def tune(self, *arguments: Any, **options: Any) -> "Tuning":
        """`irpkit.tune` on the study's store and workers."""
        from irpkit.experiments.tuning.tune import tune

        found = tune(*arguments, **self._where | options)
        final = [found.validation.runs] if found.validation else []
        self._noted(pd.concat([found.runs.assign(method="trials"), *final], ignore_index=True))
        return found

    def _noted(self, runs: pd.DataFrame) -> pd.DataFrame:
        for run in runs[runs.error.notna()].head(1).itertuples():
            raise RuntimeError(f"{run.method} failed on {run.instance}: {run.error}")
        for method, group in runs.groupby("method", sort=False):
            sizes = {"method": method, "runs": len(group)}
            limits = {
                "time limit (s)": group.budget_seconds.max(),
                "iteration limit": group.budget_iterations.max(),
            }
            self._contents["budgets"].append(sizes | limits | {"mean time (s)": group.seconds.mean()})
        machines = runs.processor + " with " + runs.versions
        if "commit" in runs:
            machines += (", archived at commit " + runs.commit).fillna("")
        self._contents["machines"] = sorted({*self._contents["machines"], *machines})
        if (archive := self._where.get("archive")) and not archive.only:
            archive.write(self.folder / USED, archive.used.values(), effort=0)
        return runs

    def run(self, instance: Instance, method: str = "search", seed: int = 0, **settings: Any) -> pd.Series:
        """One run as a row with its `solution`. Unlike `irpkit.solve`, it is stored and archived."""
        options = {"seeds": [seed], "solutions": True, "progress": False, "jobs": 1}
        return self.sweep([instance], {method: settings}, **options).iloc[0]

    def _show(self, shown: Any, page: str, name: str) -> None:
        """Display an item, with the Markdown that stands for it in the report."""
        from IPython.display import HTML, display

        place = name if name != "claims" else "verdicts and findings"
        self._contents["budgets"] = [{"first used in": place} | row for row in self._contents["budgets"]]
        write_text(self.folder / CONTENTS, json.dumps(self._contents))
        if isinstance(shown, str):
            shown = HTML(f"<div class='tex2jax_ignore mathjax_ignore'>{shown}</div>")
        display(shown, metadata={MARK: page})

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

    def table(
        self, table: pd.DataFrame, name: str, caption: str, digits: int = 2, *, listing: bool = False
    ) -> None:
        """Show a table, and save it as CSV, Markdown and LaTeX. The report only links to a `listing`."""
        save_table(table, self.folder / name, caption, digits)
        body = as_texts(flat(table), digits)
        with pd.option_context("display.max_colwidth", None):
            text = body.to_html(index=False)
        page = f"{as_markdown(caption)} ([CSV]({quote(name)}.csv))\n\n"
        page += "" if listing else to_markdown(table, digits=digits)
        self._show(f"<p><b>{_coded(caption)}</b></p>{text}", page, name)

    def figure(self, drawing: Any, name: str, caption: str) -> None:
        """Show a matplotlib figure, or the figure of an Axes, and save it as PNG and PDF."""
        from IPython.display import Image
        from matplotlib import pyplot, rc_context

        figure = drawing.figure
        with rc_context({"pdf.fonttype": 42}):  # publishers refuse Type 3 fonts
            for ending, metadata in (("png", {}), ("pdf", {"CreationDate": None})):
                with replacing(self.folder / f"{name}.{ending}") as scratch:
                    figure.savefig(scratch, dpi=100, metadata=metadata)
        pyplot.close(figure)
        picture = Image((self.folder / f"{name}.png").read_bytes(), alt=caption.replace("`", ""))
        self._show(picture, f"![{as_markdown(caption)}]({quote(name)}.png)", name)
        self._show(f"<p><b>{_coded(caption)}</b></p>", as_markdown(caption), name)

    def judge(self, statement: str, measured: Any, **options: Any) -> None:
        """Judge a claim of the paper, and show the verdict. docs/claims.md has the options and rules."""
        options.setdefault("customers", self._customers)
        verdict = judge(statement, measured, **options)
        if self.profile == "smoke":
            verdict = dataclasses.replace(verdict, verdict=OPEN, basis="not judged under the smoke profile")
        elif self.profile == "quick" and verdict.verdict == FAILS and statement in self._archived():
            why = "not judged, as the quick profile's runs are too short to refute a paper"
            verdict = dataclasses.replace(verdict, verdict=OPEN, basis=f"{verdict.basis}; {why}")
        elif self.profile == "quick":
            verdict = dataclasses.replace(verdict, basis=f"{verdict.basis}; the quick profile's short runs")
        self._state(verdict)

    def untestable(
        self, statement: str, published: str, why: str, *, section: str, main: bool = False
    ) -> None:
        """Record a claim that cannot be tested, such as one about unpublished data, with the reason."""
        self._state(Verdict(statement, section, UNTESTABLE, published, "", basis=why, main=main))

    def _state(self, verdict: Verdict) -> None:
        self._verdicts[verdict.claim] = verdict
        lines = {name: getattr(verdict, name) for name in ("published", "measured", "basis")}
        lines["likeliest reason"] = verdict.reason
        lines["archived verdict"] = self._archived().get(verdict.claim, "")
        self._quote(
            f"{verdict.verdict.capitalize()}:", f"{verdict.claim} (section {verdict.section}).", lines
        )

    def finding(
        self,
        question: str,
        measured: Any,
        *,
        runs: pd.DataFrame,
        unit: str = "%",
        note: str = "",
        span: tuple[float, float] = (-math.inf, math.inf),
    ) -> None:
        """Answer a question of our own with a figure. It is never counted against the paper."""
        lines = {"measured": figures(question, measured, runs, unit, span)}
        lines["basis"] = "; ".join(filter(None, [basis(runs), note]))
        self._findings[question] = {"question": question} | lines
        self._quote("Our finding:", question, lines)

    def headline(self, text: str) -> None:
        """State the notebook's main result. It opens the page, and `irpkit reproduce` ends with it.

        text: a few sentences with the figures, which the notebook computes from its runs.

        For example, `study.headline(f"Our rebuild is {gap:.1f}% above the published costs.")`.
        """
        write_text(self.folder / HEADLINE, text + "\n")
        self._show(f"<p><b>Main result.</b> {_coded(text)}</p>", "", "claims")

    def _quote(self, head: str, text: str, lines: dict[str, str]) -> None:
        items = [f"{name.capitalize()}: {line}" for name, line in lines.items() if line]
        shown = "".join(f"<li>{html.escape(item)}</li>" for item in items)
        shown = (
            f"<blockquote><b>{head}</b> {html.escape(text.replace('`', ''))}<ul>{shown}</ul></blockquote>"
        )
        page = f"> **{head}** {as_markdown(text)}\n>" + "".join(
            f"\n> - {as_markdown(item)}" for item in items
        )
        self._show(shown, page, "claims")

    def _archived(self) -> dict[str, str]:
        """The report's verdicts by claim, to stand beside those of another profile."""
        claims = None if self.profile == "report" else read_claims(shipped("figures") / self.folder.name)
        return {} if claims is None else dict(zip(claims.claim, claims.verdict, strict=True))

    def verdicts(self) -> list[Verdict]:
        """Show and save the tables of all verdicts and findings so far. Returns the verdicts."""
        table = pd.DataFrame(
            [[getattr(v, n) for n in COLUMNS] for v in self._verdicts.values()], None, COLUMNS
        )
        if archived := self._archived():
            table.insert(3, "archived verdict", table.claim.map(archived))
        caption = f"The paper's claims, judged under the {self.profile} profile."
        save_table(table, self.folder / "claims", caption)
        brief = table.filter(regex="claim|section|verdict")
        page = f"{caption} ([CSV](claims.csv), with the figures)"
        self._show(f"<p><b>{caption}</b></p>{brief.to_html(index=False, na_rep='')}", page, "claims")
        if self._findings:
            self.table(pd.DataFrame(self._findings.values()), "findings", "Our findings.", listing=True)
        return list(self._verdicts.values())

    def claims(self, claims: Iterable[Claim]) -> None:
        """Show and save a table of results of `claim` and `untestable`, with those of `judge` so far."""
        rows = [{name: getattr(each, name) for name in COLUMNS} for each in self._verdicts.values()]
        rows += [claim._asdict() | {"section": "", "basis": ""} for claim in claims]
        caption = f"The paper's claims, judged under the {self.profile} profile."
        self.table(pd.DataFrame(rows).drop(columns=["reason", "main"], errors="ignore"), "claims", caption)


def _coded(text: str) -> str:
    """HTML in which only a name between backticks is marked up."""
    return re.sub(r"`([\w:]+)`", r"<code>\1</code>", html.escape(text))
