"""Claims about any sample, without the checks that `verdicts` makes on the runs behind it."""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from irpkit.core.errors import InputError
from irpkit.experiments.analysis.scale import FAILS, NOISE, OPEN, UNTESTABLE, Rule, outcome_of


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
    """Judge whether a figure keeps given limits. For figures from a sweep, `Study.judge` checks more.

    statement, published: the claim and the paper's figure, as text.
    measured: a single number, such as a count, which is compared as it stands; or a sample, whose mean is
        judged. The claim then holds if the 95% interval lies within the limits, and does not hold if it
        lies outside. Otherwise it is inconclusive, as it is with under three values or a missing one.
    at_least, at_most, above: the limits. `above` excludes the limit itself.
    unit: text to show after each figure, such as "%".
    enough: False makes the verdict inconclusive, for runs that were too few or too short.

    Returns a row for `Study.claims`, with the `verdict`. Raises InputError if no limit is given.

    >>> irpkit.experiments.claim("The gap is small", "under 7%", [4.1, 5.0, 4.6], at_most=7).verdict
    'holds'
    """
    limits = {"at least": at_least, "above": above, "at most": at_most}
    rule = " and ".join(f"{word} {x:.12g}{unit}" for word, x in limits.items() if x is not None)
    if not rule:
        raise InputError(f"the claim {statement!r} needs a rule: at_least, above or at_most")
    floors = []
    if at_least is not None:
        floors.append(at_least)
    if above is not None:
        floors.append(above + 2 * NOISE)  # a rule forgives NOISE, and the limit itself must still fail
    limit = Rule(at_least=max(floors, default=None), at_most=at_most, unit=unit)
    if np.ndim(measured) == 0:
        value = float(measured)
        verdict = limit.verdict(value, value)
        figure = f"{value:z.4g}{unit}" if math.isfinite(value) else "no figure"
    else:
        verdict, figure, _ = outcome_of(pd.Series(measured, dtype=float), limit)
        rule = f"mean {rule}"
    verdict = {FAILS: "does not hold"}.get(verdict, verdict) if enough else OPEN
    return Claim(statement, published, rule, figure, verdict)


def untestable(statement: str, published: str, why: str) -> Claim:
    """Say why a claim cannot be tested.

    statement, published: the claim and the paper's figure, as text.
    why: the reason.

    Returns a row for `Study.claims`.

    >>> irpkit.experiments.untestable("It beats the planners", "by 9%", "The data are private").verdict
    'cannot be tested'
    """
    return Claim(statement, published, "", why, UNTESTABLE)
