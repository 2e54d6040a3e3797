"""The one way to judge a paper's claim. docs/claims.md gives the reasons for its rules."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from irpkit.core.errors import InputError
from irpkit.experiments.analysis.statistics import mean_interval

HOLDS, SMALLER, FAILS, OPEN = "holds", "holds, but smaller", "not reproduced", "inconclusive"
DEPENDS, UNTESTABLE = "depends on the reading", "cannot be tested"
VERDICTS = (HOLDS, SMALLER, DEPENDS, FAILS, OPEN, UNTESTABLE)
PUBLISHED_METHODS = ("paper", "bound:paper", "milp")
FEWEST = 3  # observations for any verdict
NOISE = 1e-9


class Estimate(NamedTuple):
    reading: str
    mean: float
    low: float
    high: float


@dataclass(frozen=True)
class Verdict:
    claim: str
    section: str
    verdict: str
    published: str
    measured: str
    rule: str = ""
    basis: str = ""
    unit: str = ""
    mark: float | None = None  # the published size or the limit
    estimates: tuple[Estimate, ...] = ()


class Rule(NamedTuple):
    """A limit if there is one, and else an effect: of the published size, or of any size above 0."""

    published: float | None = None
    at_least: float | None = None
    at_most: float | None = None

    @property
    def limited(self) -> bool:
        return self.at_least is not None or self.at_most is not None

    def verdict(self, low: float, high: float) -> str:
        if self.limited:
            floor = -math.inf if self.at_least is None else self.at_least - NOISE
            ceiling = math.inf if self.at_most is None else self.at_most + NOISE
            if floor <= low and high <= ceiling:
                return HOLDS
            return FAILS if high < floor or low > ceiling else OPEN
        size = self.published or 0.0
        low, high = (-high, -low) if size < 0 else (low, high)
        short = high < abs(size) - NOISE if size else high <= NOISE
        if low > NOISE:
            return SMALLER if short else HOLDS
        return FAILS if short else OPEN


def judge(
    statement: str,
    measured: Any,
    *,
    runs: pd.DataFrame,
    section: str,
    published: float | None = None,
    at_least: float | None = None,
    at_most: float | None = None,
    unit: str = "%",
    customers: tuple[int, int] | None = None,
    seeds: int = 1,
    real: bool = False,
    timed: bool = False,
    note: str = "",
) -> Verdict:
    """Judge a claim on `measured`, which has one value an instance and comes from `runs`.

    Numbers are an effect, set against 0 and the `published` size, or else against the limit `at_least`
    or `at_most`. Truth values are counted, and must all be true unless `at_least` says how many.
    A table is a claim of several parts, one a column, which must all hold. A mapping holds the
    same for each reading of the paper, the literal one first.

    There is no verdict on instances outside the paper's range of `customers`, with fewer `seeds` than the
    claim is about, on generated instances if it is about the `real` ones, or on a published method that
    our budget stopped, unless the comparison is `timed`. `note` adds to the basis.
    """
    if published is not None and (at_least is not None or at_most is not None):
        raise InputError(f"{statement!r}: give the published size of an effect, or a limit, not both")
    rule, readings = Rule(published, at_least, at_most), _readings(statement, measured, runs)
    outcomes = {name: _outcome(values, rule, unit) for name, values in readings.items()}
    verdicts = {verdict for verdict, _, _ in outcomes.values()}
    verdict = verdicts.pop() if len(verdicts) == 1 else DEPENDS
    if flaws := _flaws(runs, customers, seeds, real, timed):
        verdict = OPEN
    texts = [
        f"{name}: {text}" + f", {each}" * (verdict == DEPENDS) if name else text
        for name, (each, text, _) in outcomes.items()
    ]
    first = next(iter(readings.values()))
    limits = {"at least": at_least, "at most": at_most}
    stated = " and ".join(f"{word} {x:,.5g}" for word, x in limits.items() if x is not None)
    if _counted(first):
        kind, stated = "count", f"on {stated} instances" if stated else "on every instance"
    elif rule.limited:
        kind, stated = "limit", stated + unit
    else:
        kind = "effect"
        stated = (
            "above 0; only the direction is judged" if published is None else f"{published:z,.5g}{unit}"
        )
    return Verdict(
        claim=statement,
        section=section,
        verdict=verdict,
        published=stated,
        measured="; ".join(texts),
        rule=kind,
        basis="; ".join(filter(None, [basis(runs), note, flaws and f"not judged, as {flaws}"])),
        unit=unit,
        mark=next((x for x in rule if x is not None), None),
        estimates=tuple(Estimate(name, *found) for name, (_, _, found) in outcomes.items() if found),
    )


def figures(question: str, measured: Any, runs: pd.DataFrame, unit: str) -> str:
    """A finding of our own, as text: means with their intervals, or counts, and no verdict."""
    readings = _readings(question, measured, runs)
    texts = {name: _outcome(values, Rule(), unit)[1] for name, values in readings.items()}
    return "; ".join(f"{name}: {text}" if name else text for name, text in texts.items())


def basis(runs: pd.DataFrame) -> str:
    generated = runs.instance.str.startswith("generated")
    origin = "generated" if generated.all() else "real and generated" if generated.any() else "real"
    count, seeds = runs.instance.nunique(), int(runs.groupby("instance").seed.nunique().max())
    sizes = " to ".join(dict.fromkeys(f"{size:,}" for size in runs.customers.agg(["min", "max"])))
    text = f"{count} {origin} instance{'s' * (count > 1)} of {sizes} customers"
    return text + f", up to {seeds} seeds" * (seeds > 1)


def _readings(statement: str, measured: Any, runs: pd.DataFrame) -> dict[str, Any]:
    readings = dict(measured) if isinstance(measured, Mapping) else {"": measured}
    for values in readings.values():
        if np.isscalar(values):
            continue
        labelled = isinstance(values, pd.Series | pd.DataFrame)
        if not (labelled and values.index.is_unique and values.index.isin(runs.instance).all()):
            raise InputError(
                f"{statement!r}: expected one value for each instance of the runs, under its name; "
                "see by_instance and paired"
            )
    return readings


def _counted(values: Any) -> bool:
    return isinstance(values, pd.Series) and pd.api.types.is_bool_dtype(values)


def _outcome(values: Any, rule: Rule, unit: str) -> tuple[str, str, tuple[float, float, float] | None]:
    """One reading's verdict, its figure as text, and the mean and interval that decided it."""
    if np.isscalar(values):  # a total over a whole set, with no sampling error to allow for
        total = float(values)  # type: ignore[arg-type]
        verdict = rule.verdict(total, total) if rule.limited and math.isfinite(total) else OPEN
        return verdict, f"{total:z,.6g}{unit}", None
    if _counted(values):
        wins, needed = values.sum(), len(values) if rule.at_least is None else rule.at_least
        unsettled = values.isna().sum()
        verdict = HOLDS if wins >= needed else FAILS if wins + unsettled < needed else OPEN
        text = f"{wins} of {len(values)}" + (f", {unsettled} unsettled" if unsettled else "")
        return OPEN if len(values) < max(FEWEST, needed) else verdict, text, None
    if isinstance(values, pd.Series):
        return judge_sample(values, rule, unit)
    # A part that is measured on some instances only has no value for the others.
    parts = {
        name: judge_sample(column.dropna(), rule, unit, values.shape[1]) for name, column in values.items()
    }
    way = -1 if rule.at_most is not None or (rule.published or 0) < 0 else 1
    order = (FAILS, OPEN, SMALLER, HOLDS)
    weakest = min(parts, key=lambda name: (order.index(parts[name][0]), way * parts[name][2][0]))
    verdict, text, found = parts[weakest]
    holding, failing = (sum(part[0] == each for part in parts.values()) for each in (HOLDS, FAILS))
    count = f"it holds in {holding} of {len(parts)} cases and fails in {failing}"
    return verdict, f"{count}; the least favourable, {weakest}, has {text}", found


def judge_sample(
    values: pd.Series, rule: Rule, unit: str, parts: int = 1
) -> tuple[str, str, tuple[float, float, float]]:
    """One of several parts refutes the whole, so its interval must do so with Bonferroni's margin."""
    sample = values.to_numpy(dtype=float, na_value=math.nan)
    known = sample[np.isfinite(sample)]
    mean, low, high = found = mean_interval(known)
    spread = f"{low:z.3g} to {high:z.3g}, " if len(known) > 1 else ""
    lacking = f", {len(sample) - len(known)} missing" if len(known) < len(sample) else ""
    text = f"{mean:z.3g}{unit} ({spread}n = {len(known)}{lacking})" if len(known) else "no figure"
    verdict = OPEN if len(known) < FEWEST or lacking else rule.verdict(low, high)
    if verdict == FAILS and rule.verdict(*mean_interval(known, risk=0.05 / parts)[1:]) != FAILS:
        verdict = OPEN
    return verdict, text, found


def _flaws(
    runs: pd.DataFrame, customers: tuple[int, int] | None, seeds: int, real: bool, timed: bool
) -> str:
    cut = runs.solver.isin(PUBLISHED_METHODS) & runs.status.isin(["seconds", "iterations"])
    empty = runs.objective.isna() & runs.bound.isna()
    low, high = customers or (0, math.inf)
    flaws = {
        f"the paper's instances have {low:,} to {high:,}": not runs.customers.between(low, high).all(),
        f"it is about {seeds} runs an instance": runs.seed.nunique() < seeds,
        "it is about the real instances": real and runs.instance.str.startswith("generated").any(),
        f"our limit stopped {cut.sum()} of the runs": cut.any() and not timed,
        f"{empty.sum()} of the runs found nothing": empty.any(),
    }
    return " and ".join(text for text, found in flaws.items() if found)
