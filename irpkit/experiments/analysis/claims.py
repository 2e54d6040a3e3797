"""Claims about any sample, without the checks that `verdicts` makes on the runs behind it."""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from irpkit.core.errors import InputError
from irpkit.experiments.analysis.verdicts import FAILS, NOISE, OPEN, UNTESTABLE, Rule, judge_sample


class Claim(NamedTuple):
    claim: str
    published: str
    rule: str
    measured: str
    verdict: str


def claim(
    statement: str,
    published: str,
    measured: Any,
    *,
    at_least: float | None = None,
    at_most: float | None = None,
    above: float | None = None,
    unit: str = "",
    enough: bool = True,
) -> Claim:
    """Judge whether our figure keeps the given limits.

    If `measured` is a sample, the figure is its mean: the claim holds if the 95% interval lies
    within the limits, does not hold if it lies outside, and is otherwise inconclusive, as it is with
    fewer than three values or a missing one. A single number, such as a count, is compared as it
    stands. `enough=False` says that the runs were too few or too short to judge by.
    """
    limits = {"at least": at_least, "above": above, "at most": at_most}
    rule = " and ".join(f"{word} {x:g}{unit}" for word, x in limits.items() if x is not None)
    if not rule:
        raise InputError(f"the claim {statement!r} needs a rule: at_least, above or at_most")
    floors = [x for x in (at_least, None if above is None else above + 2 * NOISE) if x is not None]
    limit = Rule(at_least=max(floors, default=None), at_most=at_most)
    if np.ndim(measured) == 0:
        value = float(measured)
        verdict = limit.verdict(value, value)
        figure = f"{value:z.4g}{unit}" if math.isfinite(value) else "no figure"
    else:
        (verdict, figure, _), rule = (
            judge_sample(pd.Series(measured, dtype=float), limit, unit),
            f"mean {rule}",
        )
    verdict = {FAILS: "does not hold"}.get(verdict, verdict) if enough else OPEN
    return Claim(statement, published, rule, figure, verdict)


def untestable(statement: str, published: str, why: str) -> Claim:
    """A row for `Study.claims` that says why a claim cannot be tested."""
    return Claim(statement, published, "", why, UNTESTABLE)
