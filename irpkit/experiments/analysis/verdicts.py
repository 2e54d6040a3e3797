"""The one way to judge a paper's claim, by a registered test or by an exploratory one."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from irpkit.core.errors import InputError
from irpkit.experiments.analysis.registration import RegisteredTest, departure
from irpkit.experiments.analysis.scale import (
    ANY_VALUE,
    DEPENDS,
    FAILS,
    FEWEST,
    HOLDS,
    NOISE,
    OPEN,
    SMALLER,
    Rule,
    Z,
    doubt_about,
    is_count,
    outcome_of,
)
from irpkit.experiments.analysis.statistics import mean_interval

NOISY = "the paper's own data cannot tell its effect from zero"
BLIND = "this experiment could not have shown the effect"
LARGER = "our effect is over twice the published one"
MARGINAL = "our interval reaches below the smallest size that would matter"
PUBLISHED_METHODS = ("paper", "bound:paper", "milp")


class Estimate(NamedTuple):
    reading: str
    mean: float
    low: float
    high: float
    verdict: str = ""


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
    margin: float = 0.0  # half the width of the published figure's own 95% interval
    reason: str = ""  # the likeliest one, where we differ from the paper
    main: bool = False
    span: tuple[float, float] = ANY_VALUE  # the values that the figure can take at all
    doubt: str = ""  # why the sample leaves the claim open, and what would decide it
    note: str = ""  # the caller's remark and our own caveats, which stand beside any verdict
    row: str = ""  # the row of the table of tests that gave the options
    registered: str = ""  # the same, if the runs kept to it; a verdict without one is exploratory

    def _ipython_display_(self) -> None:
        """`Study.judge` has shown it, so a cell that ends in that call shows nothing more."""


class Conditions(NamedTuple):
    """What runs must be like to say anything about a claim, for it or against it."""

    customers: tuple[int, int] | None = None  # the least and the most in the paper's instances
    seeds: int = 1  # the number of runs an instance that the claim is about
    real: bool = False  # whether it is about the paper's own instances
    timed: bool = False  # whether our limit may stop a published method
    sensitive: bool = True  # False if the experiment could not have shown the effect
    withheld: bool = False  # True if no reading is to get a verdict, whatever the runs

    def flaws(self, runs: pd.DataFrame) -> str:
        cut = runs.solver.isin(PUBLISHED_METHODS) & runs.status.isin(["seconds", "iterations"])
        empty = runs.objective.isna() & runs.bound.isna()
        low, high = self.customers or (0, math.inf)
        sizes = runs.customers.fillna(0) if "customers" in runs else pd.Series([0])
        flaws = {
            f"the paper's instances have {low:,} to {high:,}": not sizes.between(low, high).all(),
            f"it is about {self.seeds} runs an instance": runs.seed.nunique() < self.seeds,
            "it is about the real instances": self.real and _generated(runs.instance).any(),
            f"our limit stopped {cut.sum()} of the runs": cut.any() and not self.timed,
            f"{empty.sum()} of the runs found nothing": empty.any(),
        }
        return " and ".join(text for text, found in flaws.items() if found)


def judge_registered(
    test: RegisteredTest,
    measured: Any,
    *,
    runs: pd.DataFrame,
    control: pd.Series | None = None,
    withheld: bool = False,
    reason: str = "",
    note: str = "",
) -> Verdict:
    """Judge by a row of a table of tests. Runs other than the row's give an exploratory verdict."""
    readings = _readings(test.name, measured, runs)
    _refuse_misfit(test, readings, control)
    departed = departure(test, runs, readings.values())
    is_real = not _generated(pd.Series(test.instances)).any()
    conditions = Conditions(real=is_real, timed=test.timed, withheld=withheld)
    shown = ""
    if control is not None:
        _readings(test.name, control, runs)
        departed = departed or departure(test, runs, [control])
        conditions = conditions._replace(sensitive=_shows_the_effect(control, test.rule))
        shown = f"; the control, {test.control}: {outcome_of(control, test.rule).text}"
    if departed:
        note = "; ".join(filter(None, [note, f"not the test {test.name}, as {departed}"]))
    verdict = _judged(test.rule, readings, runs, conditions, note, reason)
    return replace(
        verdict,
        claim=test.claim,
        section=test.section,
        main=test.main,
        measured=verdict.measured + shown,
        row=test.name,
        registered="" if departed else test.name,
    )


def _refuse_misfit(test: RegisteredTest, readings: dict[str, Any], control: pd.Series | None) -> None:
    if test.untestable:
        raise InputError(f"{test.name} was declared untestable; add a row to test its claim")
    if list(readings) != list(test.readings or [""]):
        expected = f"the readings {list(test.readings)}, in this order" if test.readings else "one reading"
        raise InputError(f"{test.name}: expected {expected}, got {list(readings)}")
    if test.control and not isinstance(control, pd.Series):
        raise InputError(f"{test.name}: give control=, the effect by instance of {test.control}")
    if control is not None and not test.control:
        raise InputError(f"{test.name}: the row names no control")
    takes_counts = test.published is None and test.at_most is None and not test.smallest
    if not takes_counts and any(map(is_count, readings.values())):
        raise InputError(f"{test.name}: the row is about a size, so it takes numbers and no truth values")
    if not (test.rule.limited or test.smallest or all(map(is_count, readings.values()))):
        raise InputError(f"{test.name}: the row of an effect needs `smallest`, so that its test can fail")


def _shows_the_effect(control: pd.Series, rule: Rule) -> bool:
    values = control.to_numpy(dtype=float, na_value=math.nan)
    if len(values) < FEWEST or not np.isfinite(values).all():
        return False
    low, _ = rule.on_the_papers_side(*mean_interval(values)[1:])
    return low > NOISE


def judge(
    statement: str,
    measured: Any,
    *,
    runs: pd.DataFrame,
    section: str,
    main: bool = False,
    reason: str = "",
    note: str = "",
    **options: Any,
) -> Verdict:
    """An exploratory verdict. `options` are the fields of `Conditions` and the arguments of `_rule`."""
    conditions = Conditions(**{name: options.pop(name) for name in Conditions._fields if name in options})
    rule = _rule(statement, **options)
    verdict = _judged(rule, _readings(statement, measured, runs), runs, conditions, note, reason)
    return replace(verdict, claim=statement, section=section, main=main)


def _rule(statement: str, published: Any = None, published_error: float = 0.0, **fields: Any) -> Rule:
    """The paper's figure is a number with its standard error, or the paper's values by instance."""
    if not 0 <= published_error < math.inf:
        raise InputError(f"{statement!r}: published_error must be a standard error, of 0 or more")
    margin = Z * published_error
    if np.ndim(published):
        if len(published) < 2 or not np.isfinite(published).all():
            raise InputError(
                f"{statement!r}: published must be a number, or at least two with none missing"
            )
        published, low, _ = mean_interval(published)
        margin = published - low
    rule = Rule(published=published, margin=margin, **fields)
    if rule.limited and (published is not None or rule.smallest):
        raise InputError(f"{statement!r}: give the published size of an effect, or a limit, not both")
    if not 0 <= rule.smallest < math.inf:
        raise InputError(f"{statement!r}: smallest must be a size, of 0 or more")
    return rule


def _judged(
    rule: Rule, readings: dict[str, Any], runs: pd.DataFrame, conditions: Conditions, note: str, reason: str
) -> Verdict:
    """The verdict on all readings, as yet without its claim."""
    outcomes = {name: outcome_of(values, rule) for name, values in readings.items()}
    flaws = conditions.flaws(runs)
    void = set()  # the verdicts that these runs cannot give
    if flaws or conditions.withheld:
        void = {FAILS, HOLDS, SMALLER}
    elif not conditions.sensitive:  # such a test keeps any limit, and finds no effect
        void = {FAILS, HOLDS} if rule.limited else {FAILS}
    each = {name: OPEN if found.verdict in void else found.verdict for name, found in outcomes.items()}
    literal = next(iter(readings))
    verdict = each[literal]
    if FAILS in each.values() and {HOLDS, SMALLER} & set(each.values()):
        verdict = DEPENDS

    texts = []
    estimates = []
    for name, found in outcomes.items():
        text = f"{name}: {found.text}" if name else found.text
        texts.append(f"{text}, {each[name]}" if len(set(each.values())) > 1 else text)
        if found.interval:
            estimates.append(Estimate(name, *found.interval, each[name]))

    remarks = [basis(runs), note]
    differs = verdict in (SMALLER, DEPENDS, FAILS)
    if verdict == HOLDS and any(_far_larger(rule, found) for found in estimates if found.verdict == HOLDS):
        remarks.append(LARGER if len(estimates) == 1 else f"{LARGER} under at least one reading")
        differs = True
    if verdict in (HOLDS, SMALLER) and estimates:
        remarks += _caveats(rule, estimates[0])
    if verdict == OPEN and not conditions.sensitive:
        remarks.append(BLIND)
        differs = True
    elif verdict == OPEN and rule.within_noise:
        remarks.append(NOISY)
    if flaws:
        remarks.append(f"not judged, as {flaws}")

    kind, stated = rule.in_words(is_count(readings[literal]))
    undecided = verdict == outcomes[literal].verdict == OPEN
    return Verdict(
        claim="",
        section="",
        verdict=verdict,
        published=stated,
        measured="; ".join(texts),
        rule=kind,
        basis="; ".join(filter(None, remarks)),
        unit=rule.unit,
        mark=rule.mark,
        estimates=tuple(estimates),
        margin=rule.margin,
        reason=reason if differs else "",
        note="; ".join(filter(None, remarks[1:])),
        span=rule.span,
        doubt=doubt_about(readings[literal], rule) if undecided else "",
    )


def _caveats(rule: Rule, found: Estimate) -> list[str]:
    """What a reader should know about an effect that holds, since an interval above zero is enough."""
    caveats = []
    if found.verdict == SMALLER and rule.published:
        caveats.append(f"our effect is {found.mean / rule.published:.0%} of the published one")
    low, _ = rule.on_the_papers_side(found.low, found.high)
    if rule.smallest and low < rule.smallest:
        caveats.append(MARGINAL)
    return caveats


def _far_larger(rule: Rule, found: Estimate) -> bool:
    """Whether our effect is over twice the published one, and not just by chance."""
    if not rule.published:
        return False
    excess = abs(found.mean) - abs(rule.published)
    return excess > max(abs(rule.published), math.hypot((found.high - found.low) / 2, rule.margin))


def figures(question: str, measured: Any, runs: pd.DataFrame, unit: str, span: tuple[float, float]) -> str:
    """A finding of our own, as text: means with their intervals, or counts, and no verdict."""
    readings = _readings(question, measured, runs)
    texts = {name: outcome_of(values, Rule(span=span, unit=unit)).text for name, values in readings.items()}
    return "; ".join(f"{name}: {text}" if name else text for name, text in texts.items())


def basis(runs: pd.DataFrame) -> str:
    """The number, origin and sizes of the instances, and the number of seeds."""
    generated = _generated(runs.instance)
    origin = "real"
    if generated.any():
        origin = "generated" if generated.all() else "real and generated"
    count = runs.instance.nunique()
    noun = "instances" if count > 1 else "instance"
    text = f"{count} {origin} {noun}"
    if "customers" in runs and runs.customers.notna().all():  # a user's problem need have none
        sizes = dict.fromkeys(f"{size:,}" for size in runs.customers.agg(["min", "max"]))
        text += f" of {' to '.join(sizes)} customers"
    seeds = int(runs.groupby("instance").seed.nunique().max())
    return f"{text}, up to {seeds} seeds" if seeds > 1 else text


def _generated(names: pd.Series) -> pd.Series:
    return names.str.startswith("generated")


def _readings(statement: str, measured: Any, runs: pd.DataFrame) -> dict[str, Any]:
    named = measured if isinstance(measured, Mapping) else {"": measured}
    readings = {str(name): values for name, values in named.items()}  # a setting of 0 is a name too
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
