"""A claim's verdict, from the outcomes of all its readings, and the remarks that stand beside it.

`scale` judges a single reading, and `conditions` tells whether the runs can decide anything.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from irpkit.experiments.analysis.conditions import Conditions, basis
from irpkit.experiments.analysis.readings import Readings, labelled
from irpkit.experiments.analysis.scale import (
    ANY_VALUE,
    DEPENDS,
    FAILS,
    HOLDS,
    OPEN,
    SMALLER,
    Outcome,
    Rule,
    doubt_about,
    is_count,
    outcome_of,
)

CONFIRMING = (HOLDS, SMALLER)
DIFFERING = (SMALLER, DEPENDS, FAILS)  # from what the paper says

PAPER_WITHIN_NOISE = "the paper's own data cannot tell its effect from zero"
INSENSITIVE = "this experiment could not have shown the effect"
FAR_LARGER = "our effect is over twice the published one"
MAY_NOT_MATTER = "our interval reaches below the smallest size that would matter"


class Estimate(NamedTuple):
    """A reading's mean, with the ends of its 95% interval."""

    reading: str
    mean: float
    low: float
    high: float
    verdict: str = ""


@dataclass(frozen=True)
class Verdict:
    """All that the tables and figures show about one claim."""

    claim: str
    section: str  # of the paper
    verdict: str  # one of the scale's words
    published: str  # what the paper says
    measured: str  # our figure under each reading
    rule: str = ""  # the kind of claim: "effect", "limit" or "count"
    basis: str = ""  # the instances and seeds, followed by the note
    unit: str = ""
    mark: float | None = None  # the published size or the limit
    estimates: tuple[Estimate, ...] = ()
    margin: float = 0.0  # half the width of the published figure's own 95% interval
    reason: str = ""  # the likeliest one, where we differ from the paper
    main: bool = False  # whether it is one of the paper's main claims
    span: tuple[float, float] = ANY_VALUE  # the values that the figure can take at all
    doubt: str = ""  # why the sample leaves the claim open, and what would decide it
    note: str = ""  # the caller's remark and our own caveats, which stand beside any verdict
    row: str = ""  # the row of the table of tests that gave the options
    registered: str = ""  # the same, if the runs kept to it; a verdict without one is exploratory

    def _ipython_display_(self) -> None:
        """`Study.judge` has shown it, so a cell that ends in that call shows nothing more."""


def verdict_on(
    rule: Rule, readings: Readings, runs: pd.DataFrame, conditions: Conditions, *, note: str, reason: str
) -> Verdict:
    """The verdict on all readings, as yet without its claim and section."""
    literal = next(iter(readings))
    by_values = {name: outcome_of(values, rule) for name, values in readings.items()}
    flaws = conditions.flaws(runs)
    barred = _barred_verdicts(rule, conditions, is_flawed=bool(flaws))
    outcomes = {name: _unless_barred(outcome, barred) for name, outcome in by_values.items()}
    verdict = _overall(outcomes, literal)
    estimates = _estimates(outcomes)

    far_larger = verdict == HOLDS and any(_is_far_larger(rule, each) for each in estimates)
    insensitive = verdict == OPEN and not conditions.sensitive
    remarks = [note]
    if far_larger:
        remarks.append(_far_larger_remark(estimates))
    if verdict in CONFIRMING and estimates:
        remarks += _caveats(rule, estimates[0])
    if insensitive:
        remarks.append(INSENSITIVE)
    elif verdict == OPEN and rule.within_noise:
        remarks.append(PAPER_WITHIN_NOISE)
    if flaws:
        remarks.append(f"not judged, as {flaws}")

    # Advice on the sample would mislead if only the conditions leave the claim open.
    doubt = ""
    if verdict == OPEN and by_values[literal].verdict == OPEN:
        doubt = doubt_about(readings[literal], rule)

    differs_from_paper = verdict in DIFFERING or far_larger or insensitive
    kind, published = rule.in_words(is_count(readings[literal]))
    return Verdict(
        claim="",
        section="",
        verdict=verdict,
        published=published,
        measured=_measured(outcomes),
        rule=kind,
        basis=joined_remarks(basis(runs), *remarks),
        unit=rule.unit,
        mark=rule.mark,
        estimates=estimates,
        margin=rule.margin,
        reason=reason if differs_from_paper else "",
        note=joined_remarks(*remarks),
        span=rule.span,
        doubt=doubt,
    )


def joined_remarks(*remarks: str) -> str:
    """Those that are not empty, as one text."""
    return "; ".join(remark for remark in remarks if remark)


def _barred_verdicts(rule: Rule, conditions: Conditions, is_flawed: bool) -> set[str]:
    """The verdicts that the runs cannot give, whatever their values."""
    if is_flawed or conditions.withheld:
        return {FAILS, HOLDS, SMALLER}
    if conditions.sensitive:
        return set()
    # An insensitive test finds no effect and keeps any limit, so neither is evidence.
    if rule.limited:
        return {FAILS, HOLDS}
    return {FAILS}


def _unless_barred(outcome: Outcome, barred: set[str]) -> Outcome:
    """The outcome, left open if its verdict is barred. Its figure still shows."""
    if outcome.verdict in barred:
        return outcome._replace(verdict=OPEN)
    return outcome


def _overall(outcomes: dict[str, Outcome], literal: str) -> str:
    """The literal reading decides, unless one reading confirms the claim and another refutes it."""
    verdicts = {outcome.verdict for outcome in outcomes.values()}
    if FAILS in verdicts and verdicts.intersection(CONFIRMING):
        return DEPENDS
    return outcomes[literal].verdict


def _measured(outcomes: dict[str, Outcome]) -> str:
    """Each reading's figure, with its own verdict if the readings disagree."""
    verdicts = {outcome.verdict for outcome in outcomes.values()}
    texts = []
    for name, outcome in outcomes.items():
        text = labelled(name, outcome.text)
        if len(verdicts) > 1:
            text += f", {outcome.verdict}"
        texts.append(text)
    return "; ".join(texts)


def _estimates(outcomes: dict[str, Outcome]) -> tuple[Estimate, ...]:
    """Those of the readings that have an interval, which counts and totals do not."""
    estimates = []
    for name, outcome in outcomes.items():
        if outcome.interval:
            mean, low, high = outcome.interval
            estimates.append(Estimate(name, mean, low, high, outcome.verdict))
    return tuple(estimates)


def _is_far_larger(rule: Rule, estimate: Estimate) -> bool:
    """Whether an effect that holds is over twice the published one, and not just by chance."""
    if estimate.verdict != HOLDS or not rule.published:
        return False
    excess = abs(estimate.mean) - abs(rule.published)
    our_margin = (estimate.high - estimate.low) / 2
    joint_margin = math.hypot(our_margin, rule.margin)  # the two errors are independent
    return excess > max(abs(rule.published), joint_margin)


def _far_larger_remark(estimates: tuple[Estimate, ...]) -> str:
    """With several readings, the effect need not be far larger under the literal one."""
    if len(estimates) == 1:
        return FAR_LARGER
    return f"{FAR_LARGER} under at least one reading"


def _caveats(rule: Rule, estimate: Estimate) -> list[str]:
    """What a reader should know about an effect that holds, since an interval above zero is enough."""
    caveats = []
    if estimate.verdict == SMALLER and rule.published:
        caveats.append(f"our effect is {estimate.mean / rule.published:.0%} of the published one")
    least_effect, _ = rule.on_the_papers_side(estimate.low, estimate.high)
    if rule.smallest and least_effect < rule.smallest:
        caveats.append(MAY_NOT_MATTER)
    return caveats
