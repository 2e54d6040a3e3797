"""A paper's claims, judged by our runs."""

import math
from typing import Any, NamedTuple

import numpy as np

from irpkit.core.errors import InputError
from irpkit.experiments.analysis.statistics import mean_interval

FEWEST = 3  # observations for any verdict
NOISE = 1e-9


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
    if np.ndim(measured) == 0:
        low = high = float(measured)
        figure = f"{low:z.4g}{unit}" if math.isfinite(low) else "no figure"
    else:
        sample = np.asarray(measured, dtype=float)
        values = sample[np.isfinite(sample)]
        mean, low, high = mean_interval(values)
        spread = f"{low:z.3g} to {high:z.3g}, " if len(values) > 1 else ""
        lacking = f", {len(sample) - len(values)} missing" if len(values) < len(sample) else ""
        figure = f"{mean:z.3g}{unit} ({spread}n = {len(values)}{lacking})" if len(values) else "no figure"
        enough = enough and len(values) >= FEWEST and not lacking
        rule = f"mean {rule}"
    floor = max(
        -math.inf if at_least is None else at_least - NOISE, -math.inf if above is None else above + NOISE
    )
    ceiling = math.inf if at_most is None else at_most + NOISE
    verdict = "inconclusive"
    if enough and floor <= low and high <= ceiling:
        verdict = "holds"
    elif enough and (high < floor or low > ceiling):
        verdict = "does not hold"
    return Claim(statement, published, rule, figure, verdict)


def untestable(statement: str, published: str, why: str) -> Claim:
    return Claim(statement, published, "", why, "cannot be tested")
