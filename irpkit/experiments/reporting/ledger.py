"""A study's verdicts: which test each follows, and what its profile allows it to say."""

import warnings
from dataclasses import replace
from functools import cached_property
from typing import Any

import pandas as pd

from irpkit.core.errors import InputError
from irpkit.experiments.analysis.judging import judge, judge_registered
from irpkit.experiments.analysis.registration import RegisteredTest
from irpkit.experiments.analysis.scale import NOT_RUN, UNTESTABLE
from irpkit.experiments.analysis.verdicts import Verdict
from irpkit.experiments.reporting.claim_tables import COLUMNS
from irpkit.experiments.reporting.notebook_files import archive_path, shipped
from irpkit.experiments.reporting.report import read_claims

BESIDE_A_ROW = ("runs", "control", "reason", "note")  # all that a registered test takes from its call


class Ledger:
    def __init__(
        self, name: str, profile: str, tests: dict[str, RegisteredTest], customers: tuple[int, int] | None
    ) -> None:
        """The arguments are those of `Study`."""
        self.name = name
        self.profile = profile
        self.tests = tests
        self.customers = customers
        self.verdicts: dict[str, Verdict] = {}  # by row, or else by claim

    def judged(self, statement: str, measured: Any, options: dict[str, Any]) -> Verdict:
        """The verdict of a row of the table of tests, or of a claim in words."""
        if "section" in options and statement not in self.tests:
            options.setdefault("customers", self.customers)
            withheld = self._is_too_short("", statement)
            verdict = judge(statement, measured, withheld=withheld, **options)
        else:
            row = self._row(statement, options)
            withheld = self._is_too_short(row.name, row.claim)
            verdict = judge_registered(row, measured, withheld=withheld, **options)
        return self._unjudged(verdict) if withheld else self._with_advice(verdict)

    def enter(self, verdict: Verdict) -> None:
        earlier = self.verdicts.get(verdict.row)
        if earlier and earlier.registered and earlier.measured != verdict.measured:
            warnings.warn(
                f"{verdict.row} was judged before, as {earlier.verdict!r} with {earlier.measured}. "
                "A changed test needs a new row.",
                stacklevel=4,
            )
        self.verdicts[verdict.row or verdict.claim] = verdict

    def _row(self, name: str, options: dict[str, Any]) -> RegisteredTest:
        if name not in self.tests:
            rows = f"one of {', '.join(self.tests)}" if self.tests else "a row of a table of tests"
            raise InputError(f"{name!r}: expected {rows}, or a claim in words with its section=")
        for option in options:
            if option not in BESIDE_A_ROW:
                raise InputError(f"{name}: a registered test takes {option} from its row, or not at all")
        return self.tests[name]

    def _is_too_short(self, row: str, claim: str) -> bool:
        """Short runs neither confirm nor refute what the report has judged at full size."""
        return self.profile == "smoke" or (self.profile == "quick" and bool(self.archived(row, claim)))

    def _unjudged(self, verdict: Verdict) -> Verdict:
        basis = "not judged under the smoke profile"
        if self.profile == "quick":
            why = "not judged, as the quick profile's runs are too short to confirm or refute a paper"
            basis = f"{verdict.basis}; {why}"
        return replace(verdict, basis=basis, reason="", note="", registered="")

    def _with_advice(self, verdict: Verdict) -> Verdict:
        remarks = [verdict.basis]
        # The report's samples were fixed beforehand, so its pages give no advice on enlarging them.
        in_report = self.profile == "report" and archive_path(self.name).exists()
        if verdict.doubt and not in_report:
            remarks.append(verdict.doubt)
        if self.profile == "quick":
            remarks.append("the quick profile's short runs")
        return replace(verdict, basis="; ".join(remarks))

    @cached_property
    def _report(self) -> pd.DataFrame | None:
        return None if self.profile == "report" else read_claims(shipped("figures") / self.name)

    def archived(self, row: str, claim: str) -> str:
        """The report's verdict on the same claim, to stand beside that of another profile."""
        claims = self._report
        if claims is None:
            return ""
        if row and row in set(claims.registered):
            return str(claims.verdict[claims.registered == row].iloc[0])
        return next(iter(claims.verdict[claims.claim == claim]), "")

    def table(self) -> pd.DataFrame:
        """The registered rows, and then the other claims. No row can be left out by not judging it."""
        verdicts = [self.verdicts.get(name) or _without_runs(test) for name, test in self.tests.items()]
        verdicts += [each for each in self.verdicts.values() if not each.row]
        table = pd.DataFrame(map(vars, verdicts), columns=COLUMNS)
        successors = {test.replaces: name for name, test in self.tests.items() if test.replaces}
        if successors:
            table["replaced by"] = [successors.get(each.row, "") for each in verdicts]
        if any(archived := [self.archived(each.row, each.claim) for each in verdicts]):
            table.insert(3, "archived verdict", archived)
        return table


def _without_runs(test: RegisteredTest) -> Verdict:
    return Verdict(
        claim=test.claim,
        section=test.section,
        verdict=UNTESTABLE if test.untestable else NOT_RUN,
        published=test.stated,
        measured="",
        basis=test.untestable or "the notebook does not judge this row",
        main=test.main,
        row=test.name,
        registered=test.name,
    )
