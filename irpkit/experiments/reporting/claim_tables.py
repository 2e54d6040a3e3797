"""A study's verdicts and its registered tests, as the tables of its page."""

import re
from collections.abc import Mapping
from typing import Any

import pandas as pd

from irpkit.experiments.analysis.registration import RegisteredTest, ranges
from irpkit.experiments.analysis.scale import UNTESTABLE
from irpkit.experiments.reporting.markdown import markdown_table
from irpkit.experiments.reporting.tables import markdown_text

COLUMNS = (
    "claim",
    "section",
    "verdict",
    "published",
    "measured",
    "rule",
    "basis",
    "reason",
    "main",
    "registered",
    "note",
)


def as_markdown(text: str) -> str:
    """Markdown in which only a name between backticks is marked up."""
    parts = re.split(r"(`[\w:]+`)", text)
    return "".join(part if index % 2 else markdown_text(part) for index, part in enumerate(parts))


def successors(claims: pd.DataFrame) -> pd.Series:
    """For each claim, the test that has replaced its own, or nothing."""
    return claims["replaced by"] if "replaced by" in claims else pd.Series("", claims.index)


def claims_markdown(claims: pd.DataFrame, heading: str) -> str:
    """Claims with their figures, their verdicts, and their tests. Those that were replaced come last."""
    rows = [[heading, "Published", "Measured, with its 95% interval", "Verdict", "Test"]]
    later = successors(claims)
    for row in (
        claims.assign(later=later).sort_values("later", key=lambda s: s != "", kind="stable").itertuples()
    ):
        claim, published, measured = (as_markdown(str(x)) for x in (row.claim, row.published, row.measured))
        verdict = f"**{str(row.verdict).capitalize()}.** {_why(row)}".strip()
        if row.later:
            verdict = f"*Replaced by {markdown_text(str(row.later))}.* {verdict.replace('**', '', 2)}"
        test = markdown_text(str(row.registered)) or "exploratory"
        rows.append([claim, published, measured.replace("; ", ";<br>"), verdict, test])
    return markdown_table(rows).rstrip()


def _why(row: Any) -> str:
    """The reason for a verdict and any caveats, as sentences. A pass shows its caveats too."""
    texts = [row.basis] if row.verdict == UNTESTABLE else [row.reason, row.note]
    sentences = []
    for text in filter(None, texts):
        first = text[0].upper() if text[0].isascii() else text[0]
        sentences.append(f"{as_markdown(first + text[1:])}.")
    return " ".join(sentences)


def tests_table(tests: Mapping[str, RegisteredTest]) -> pd.DataFrame:
    """The rows that can be run, for a reader."""
    rows = []
    for test in tests.values():
        if test.untestable:
            continue
        replacing = f"It replaces {test.replaces}." if test.replaces else ""
        rows.append(
            {
                "test": test.name,
                "what is measured": test.measure,
                "smallest size that matters": f"{test.smallest:g}{test.unit}" if test.smallest else "",
                "instances": ranges(test.instances),
                "seeds": ranges(test.seeds),
                "history": f"{replacing} {test.history}".strip(),
            }
        )
    return pd.DataFrame(rows)
