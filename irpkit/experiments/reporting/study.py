"""One notebook's profile, workers and output folder."""

import ast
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
from irpkit.experiments.analysis.conditions import basis
from irpkit.experiments.analysis.readings import figures
from irpkit.experiments.analysis.registration import FOLDER, RegisteredTest, read_tests
from irpkit.experiments.analysis.scale import UNTESTABLE
from irpkit.experiments.analysis.verdicts import Verdict
from irpkit.experiments.reporting.claim_tables import (
    COLUMNS,
    as_markdown,
    claims_markdown,
    tests_table,
)
from irpkit.experiments.reporting.latex import Latex
from irpkit.experiments.reporting.ledger import Ledger
from irpkit.experiments.reporting.notebook_files import PROFILES, archive_path
from irpkit.experiments.reporting.report import BOX, CONTENTS, HEADLINE, MARK
from irpkit.experiments.reporting.tables import Digits, as_texts, save_table, to_markdown
from irpkit.experiments.running.archive import Archive
from irpkit.experiments.running.sweeps import sweep
from irpkit.formats.benchmarks import sources
from irpkit.formats.loading import load
from irpkit.formats.recognition import benchmarks_with

if TYPE_CHECKING:
    from irpkit.experiments.tuning.results import Tuning

USED = "runs.json.xz"  # in a study's folder: the runs that it used under the report profile
ARCHIVED_ONLY = "IRPKIT_ARCHIVED_ONLY"  # if this variable is set, such a study computes nothing
MOST_CAUSES = 3  # that are printed for missing benchmarks


class Study:
    """The experiments of one notebook: it sizes and runs them, and shows and saves what they give.

    name, output: tables and figures go to `output/name`, which is the attribute `folder`. Runs are kept in
        `output/runs.sqlite`.
    profile: "smoke", "quick", "report" or "paper": how large the experiments are. See `sizes`.
    jobs, scheduler: where runs are made, as in `irpkit.sweep`.
        The attribute `running` has these and the store.
    customers: the least and the most customers in the paper's instances. A claim that is measured on other
        sizes is inconclusive.
    archived: under the profile "report", take the runs from irpkit's archive of this name.
    tests: a TOML file with a table of registered tests, as docs/claims.md describes. By default, a study
        with the name of one of irpkit's papers has that paper's. The attribute `tests` has its rows.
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
        tests: PathLike | None = None,
    ) -> None:
        if profile not in PROFILES:
            raise unknown("profile", profile, PROFILES)
        self.profile = profile
        self.folder = Path(output, name)
        self._contents: dict[str, Any] = {"profile": profile, "budgets": [], "machines": []}
        if tests is None and (FOLDER / f"{name}.toml").exists():
            tests = FOLDER / f"{name}.toml"
        self.tests: dict[str, RegisteredTest] = {} if tests is None else read_tests(tests)
        self._ledger = Ledger(name, profile, self.tests, customers)
        self._findings: dict[str, dict[str, str]] = {}
        store = Path(output, "runs.sqlite")
        self.running: dict[str, Any] = {"store": store, "jobs": jobs, "scheduler": scheduler}
        self._archive: Archive | None = None
        if profile == "report" and archived:
            self._archive = archive = Archive(archive_path(name), ARCHIVED_ONLY in os.environ)
            if commits := sorted({row["commit"] for row in archive.runs}):
                print(
                    f"These results are archived: {len(archive.runs):,} runs, made at commit "
                    f"{', '.join(commits)}. Only the runs that you add are computed. If you have changed "
                    "a method, give Study archived=False."
                )

    def sizes(self, **values: tuple[Any, Any, Any, Any]) -> SimpleNamespace:
        """Choose the sizes of the experiments by the study's profile.

        **values: for each size, its four values under the profiles smoke, quick, report and paper.

        Returns an object with this profile's values. Raises InputError if a size lacks a value.

        >>> irpkit.experiments.Study("mine", "quick").sizes(seeds=(1, 3, 10, 30)).seeds
        3
        """
        for name, each in values.items():
            if not isinstance(each, tuple | list) or len(each) != len(PROFILES):
                raise InputError(f"{name}: expected a value for each of {', '.join(PROFILES)}")
        return SimpleNamespace(**{n: each[PROFILES.index(self.profile)] for n, each in values.items()})

    def pick(self, *, smoke: Any, quick: Any, paper: Any, report: Any = ...) -> Any:
        """Choose one value by the study's profile.

        smoke, quick, paper, report: the value under each profile. By default, `report` has that of `quick`.

        Returns the value for this study's profile.

        >>> irpkit.experiments.Study("mine", "paper").pick(smoke=1, quick=3, paper=30)
        30
        """
        report = quick if report is ... else report
        return {"smoke": smoke, "quick": quick, "report": report, "paper": paper}[self.profile]

    @staticmethod
    def parsed(value: Any) -> Any:
        """Read a notebook's parameter that is a list or a mapping, which `papermill -p` gives as text.

        value: the parameter, or text in JSON or in Python's notation.

        Returns the list or mapping that the text stands for, and any other value as it is. Raises
        InputError for text that opens with a bracket and cannot be read.

        >>> irpkit.experiments.Study.parsed('{"removed": [5, 10]}')
        {'removed': [5, 10]}
        """
        if not isinstance(value, str) or not value.lstrip().startswith(("[", "{", "(")):
            return value
        for read in (json.loads, ast.literal_eval):
            with suppress(ValueError, SyntaxError):
                return read(value.strip())
        raise InputError(f"expected a list or a mapping in JSON, got {value!r:.60}")

    def sweep(self, *arguments: Any, **options: Any) -> pd.DataFrame:
        """Run `irpkit.sweep` with the study's store and workers.

        *arguments, **options: those of `irpkit.sweep`.

        Returns the table of runs. Raises RuntimeError if any run ends in an error, to stop the notebook.

        >>> study = irpkit.experiments.Study("mine", jobs=1)
        >>> list(study.sweep(["p12", "p15"], iterations=10, progress=False).instance)
        ['p12', 'p15']
        """
        return self._noted(sweep(*arguments, **self._with_ours(options)))

    def tune(self, *arguments: Any, **options: Any) -> "Tuning":
        """Run `irpkit.tune` with the study's store and workers.

        *arguments, **options: those of `irpkit.tune`.

        Returns its result. Raises RuntimeError if any run ends in an error, to stop the notebook.

        >>> study = irpkit.experiments.Study("mine", jobs=1)
        >>> list(study.tune(["p12"], "search", ["removed"], trials=2, iterations=10, progress=False).best)
        ['removed']
        """
        from irpkit.experiments.tuning.tune import tune

        found = tune(*arguments, **self._with_ours(options))
        final = [found.validation.runs] if found.validation else []
        self._noted(pd.concat([found.runs.assign(method="trials"), *final], ignore_index=True))
        return found

    def _with_ours(self, options: dict[str, Any]) -> dict[str, Any]:
        return {"archive": self._archive, **self.running, **options}

    def _noted(self, runs: pd.DataFrame) -> pd.DataFrame:
        """Record the runs' budgets and machines for the report, and raise if one ended in an error."""
        for run in runs[runs.error.notna()].head(1).itertuples():
            raise RuntimeError(f"{run.method} failed on {run.instance}: {run.error}")
        for method, group in runs.groupby("method", sort=False):
            row = {"method": method, "runs": len(group), "time limit (s)": group.budget_seconds.max()}
            row |= {"iteration limit": group.budget_iterations.max(), "mean time (s)": group.seconds.mean()}
            self._contents["budgets"].append(row)
        machines = runs.processor + " with " + runs.versions
        if "commit" in runs:
            machines += (", archived at commit " + runs.commit).fillna("")
        self._contents["machines"] = sorted({*self._contents["machines"], *machines})
        if (archive := self._archive) and not archive.only:
            archive.write(self.folder / USED, archive.used.values(), effort=0)
        return runs

    def run(self, instance: Instance, method: str = "search", seed: int = 0, **settings: Any) -> pd.Series:
        """Make a single run. Unlike one of `irpkit.solve`, it is stored and archived.

        instance, method, seed: as in `irpkit.solve`.
        **settings: limits, and the method's parameters, which `irpkit.describe("mdvrp", "search")` lists.

        Returns its row of a sweep's table, with the `solution`. Raises RuntimeError if it ends in an error.

        >>> irpkit.experiments.Study("mine").run(irpkit.load("p12"), iterations=500).status
        'iterations'
        """
        options = {"seeds": [seed], "solutions": True, "progress": False, "jobs": 1}
        return self.sweep([instance], {method: settings}, **options).iloc[0]

    def _show(self, shown: Any, page: str, name: str, is_verdict: bool = False) -> None:
        """Display an item, with the Markdown that stands for it in the report."""
        from IPython.display import HTML, display

        place = name if name != "claims" else "verdicts and findings"
        self._contents["budgets"] = [{"first used in": place} | row for row in self._contents["budgets"]]
        write_text(self.folder / CONTENTS, json.dumps(self._contents))
        if isinstance(shown, str):
            shown = HTML(f"<div class='tex2jax_ignore mathjax_ignore'>{shown}</div>")
        display(shown, metadata={MARK: page, BOX: is_verdict})

    def benchmarks(
        self, names: Iterable[str], look_alike: Callable[[str], Instance] | None = None
    ) -> dict[str, Instance]:
        """Load benchmark instances. If some cannot be had, say which, and go on without them.

        names: the benchmarks' names. One whose file differs from the published one counts as missing.
        look_alike: a function that generates a stand-in from a missing benchmark's name. The stand-in is
            named "generated like ...", so it is never compared with a published cost.

        Returns the instances by the benchmarks' names.

        >>> list(irpkit.experiments.Study("mine").benchmarks(["p12", "p15"]))
        ['p12', 'p15']
        """
        instances: dict[str, Instance] = {}
        missing: dict[str, MissingDataError] = {}
        for name in names:
            try:
                instances[name] = _benchmark(name)
            except MissingDataError as error:
                missing[name] = error
                if look_alike:
                    instances[name] = look_alike(name).replace(name=f"generated like {name}")
        if missing:
            print(*_one_for_each_cause(missing.values()), sep="\n")
            replaced = "Generated look-alikes, never compared with published costs, replace"
            print(replaced if look_alike else "Left out:", ", ".join(missing))
            self._contents.setdefault("replaced" if look_alike else "left out", []).extend(missing)
        return instances

    def table(
        self,
        table: pd.DataFrame,
        name: str,
        caption: str | Latex,
        digits: Digits = 2,
        *,
        listing: bool = False,
    ) -> None:
        """Show a table, and save it in the study's folder as CSV, Markdown and LaTeX.

        table, caption, digits: as in `save_table`.
        name: the files' name, without an ending.
        listing: make the report link to the CSV file without printing the table, as suits a long one.

        >>> best = irpkit.experiments.published("cordeau-best")
        >>> irpkit.experiments.Study("mine").table(best, "best", "The best-known costs.")
        <IPython.core.display.HTML object>
        """
        save_table(table, self.folder / name, caption, digits)
        caption = str(caption)
        body = as_texts(table, digits)
        text = body.to_html(index=False)
        page = f"{as_markdown(caption)} ([CSV]({quote(name)}.csv))\n\n"
        page += "" if listing else to_markdown(table, digits=digits)
        self._show(f"<p><b>{_coded(caption)}</b></p>{text}", page, name)

    def figure(self, drawing: Any, name: str, caption: str) -> None:
        """Show a figure, save it in the study's folder as PNG and PDF, and close it.

        drawing: a matplotlib figure, or any of its Axes.
        name, caption: the files' name without an ending, and the text under the figure.

        >>> irpkit.experiments.Study("mine").figure(irpkit.plot(irpkit.load("p12")), "map", "The places.")
        <IPython.core.display.Image object>
        <IPython.core.display.HTML object>
        """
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

    def judge(self, statement: str, measured: Any, **options: Any) -> Verdict:
        """Judge a claim of the paper, and show the verdict. docs/claims.md gives the rules.

        A registered test takes only `runs`, `control`, `reason` and `note`; its row has all else. Any other
        verdict is exploratory. Under the profile "smoke" every verdict is inconclusive, and under "quick"
        so is each that irpkit's own report judges. An inconclusive verdict says why.

        statement: the name of a row of the study's table of tests, or else the claim in words.
        measured: a Series of numbers or truth values by instance, as from `paired`; a total; a table with
            a column for each part of the claim; or a mapping from each reading of the paper to such values.
        **options: the keywords below. `runs` is required, and so is `section` for a claim in words.
        runs, section: the sweep's table behind `measured`, and where the paper makes the claim.
        control: the effect by instance of the row's control. If it shows none, the test refutes nothing.
        published, published_error: the paper's effect (one number, or several), and its standard error.
        smallest: the smallest effect that would matter. An interval wholly below it refutes the claim.
        at_least, at_most: a limit to keep, in place of an effect.
        unit, span: the figure's unit ("%" by default), and the range of values that it can take at all.
        customers, seeds: the range of sizes, and the number of seeds, that the claim is about.
        real: whether it is about the paper's own instances, so that generated ones cannot decide it.
        timed: allow runs of a published method that our limit has stopped.
        sensitive: False asserts that the experiment could not have shown the effect. Prefer a control.
        main, reason, note: whether it is a main claim, the likeliest cause of a difference, any remark.

        Returns the verdict, with its word in `verdict`, its intervals in `estimates`, and in `registered`
        the row's name if the runs kept to it. Raises InputError unless the values are labelled by the
        instances of `runs`, each at most once.

        >>> runs = irpkit.sweep(["p12", "p15", "p18"], iterations=100, jobs=1, progress=False)
        >>> gaps = irpkit.experiments.with_gaps(runs).set_index("instance").gap
        >>> study = irpkit.experiments.Study("mine")
        >>> verdict = study.judge("It is close", gaps, at_most=7, runs=runs, section="5")
        <IPython.core.display.HTML object>
        """
        verdict = self._ledger.judged(statement, measured, options)
        self._state(verdict)
        return verdict

    def untestable(
        self, statement: str, published: str, why: str, *, section: str, main: bool = False
    ) -> None:
        """Record and show a claim that cannot be tested, such as one about unpublished data.

        statement, published, why: the claim, the paper's figure, and the reason, as text.
        section, main: where the paper makes the claim, and whether it is one of its main claims.

        >>> irpkit.experiments.Study("mine").untestable("It saves fuel", "9%", "Private data", section="7")
        <IPython.core.display.HTML object>
        """
        self._state(Verdict(statement, section, UNTESTABLE, published, "", basis=why, main=main))

    def _state(self, verdict: Verdict) -> None:
        self._ledger.enter(verdict)
        lines = {name: getattr(verdict, name) for name in ("published", "measured", "basis")}
        lines["likeliest reason"] = verdict.reason
        lines["archived verdict"] = self._ledger.archived(verdict.row, verdict.claim)
        text = f"{verdict.claim} (section {verdict.section})."
        test = f"test {verdict.registered}" if verdict.registered else "exploratory"
        self._quote(f"{verdict.verdict.capitalize()} ({test}):", text, lines, is_verdict=True)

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
        """Answer a question of your own with a mean and its 95% interval, or a count. It gets no verdict.

        question: in words.
        measured, runs, unit, note, span: as in `judge`.

        >>> runs = irpkit.sweep(["p12", "p15", "p18"], iterations=100, jobs=1, progress=False)
        >>> gaps = irpkit.experiments.with_gaps(runs).set_index("instance").gap
        >>> irpkit.experiments.Study("mine").finding("How good is a short search?", gaps, runs=runs)
        <IPython.core.display.HTML object>
        """
        lines = {"measured": figures(question, measured, runs, unit, span)}
        lines["basis"] = "; ".join(filter(None, [basis(runs), note]))
        self._findings[question] = {"question": question} | lines
        self._quote("Our finding:", question, lines)

    def headline(self, text: str) -> None:
        """State the notebook's main result, which opens its page and closes `irpkit reproduce`.

        text: a few sentences with the figures, which the notebook computes from its runs.

        >>> irpkit.experiments.Study("mine").headline("Our rebuild is 0.4% above the published costs.")
        <IPython.core.display.HTML object>
        """
        write_text(self.folder / HEADLINE, text + "\n")
        self._show(f"<p><b>Main result.</b> {_coded(text)}</p>", "", "claims")

    def _quote(self, head: str, text: str, lines: dict[str, str], is_verdict: bool = False) -> None:
        items = [f"{name.capitalize()}: {line}" for name, line in lines.items() if line]
        bullets = "".join(f"<li>{html.escape(item)}</li>" for item in items)
        shown = f"<b>{html.escape(head)}</b> {html.escape(text.replace('`', ''))}<ul>{bullets}</ul>"
        page = [
            f"> **{as_markdown(head)}** {as_markdown(text)}",
            ">",
            *(f"> - {as_markdown(item)}" for item in items),
        ]
        self._show(f"<blockquote>{shown}</blockquote>", "\n".join(page), "claims", is_verdict)

    def verdicts(self) -> list[Verdict]:
        """Show the tables of all verdicts, registered tests and findings so far.

        They are saved as `claims`, `registered` and `findings`. A row of the table of tests that was not
        judged is listed as not run.

        Returns the verdicts of `judge` and `untestable`, which `irpkit.viz.plot_effects` can draw.

        >>> verdicts = irpkit.experiments.Study("mine").verdicts()
        <IPython.core.display.HTML object>
        """
        table = self._ledger.table()
        caption = f"The paper's claims, judged under the {self.profile} profile."
        save_table(table, self.folder / "claims", caption)
        brief = table.filter(regex="claim|section|verdict|registered")
        page = f"{caption} ([CSV](claims.csv), with the main claims and the instances behind each)"
        if len(minor := table[~table.main.astype(bool)]):
            page += "\n\n" + claims_markdown(minor, "Other claim")
        self._show(f"<p><b>{caption}</b></p>{brief.to_html(index=False)}", page, "claims")
        if len(registered := tests_table(self.tests)):
            self.table(registered, "registered", "The registered tests.")
        if self._findings:
            self.table(pd.DataFrame(self._findings.values()), "findings", "Our findings.", listing=True)
        return list(self._ledger.verdicts.values())

    def claims(self, claims: Iterable[Claim]) -> None:
        """Show and save a table of claims that were judged without a sweep, after those of `judge` so far.

        claims: results of the functions `claim` and `untestable` of `irpkit.experiments`.

        >>> from irpkit.experiments import Study, claim
        >>> Study("mine").claims([claim("The gap is small", "under 7%", [4.1, 5.0, 4.6], at_most=7)])
        <IPython.core.display.HTML object>
        """
        rows = [{name: getattr(each, name) for name in COLUMNS} for each in self._ledger.verdicts.values()]
        rows += [claim._asdict() | {"section": "", "basis": "", "registered": ""} for claim in claims]
        caption = f"The paper's claims, judged under the {self.profile} profile."
        table = pd.DataFrame(rows).drop(columns=["reason", "main", "note"], errors="ignore")
        self.table(table, "claims", caption)


def _benchmark(name: str) -> Instance:
    """Notebooks look up published figures by an instance's name, so that name must be deserved."""
    instance = load(name)
    key = str(name).lower()
    if key in sources() and key not in benchmarks_with(instance.digest):
        raise MissingDataError(
            f"The file of {name} on this machine differs from {sources()[key]['url']}. "
            "Replace or remove it."
        )
    return instance


def _one_for_each_cause(errors: Iterable[MissingDataError]) -> list[MissingDataError]:
    """Hundreds of files may be missing for one reason, which a message gives in brackets."""
    firsts: dict[str, MissingDataError] = {}
    for error in errors:
        _, _, cause = str(error).splitlines()[0].partition("(")
        firsts.setdefault(cause, error)
    return list(firsts.values())[:MOST_CAUSES]


def _coded(text: str) -> str:
    """HTML in which only a name between backticks is marked up."""
    return re.sub(r"`([\w:]+)`", r"<code>\1</code>", html.escape(text))
