"""The one way to judge a paper's claim, by a registered test or by an exploratory one.

Both check what they are given and make a `Rule` and `Conditions` of it. `verdicts` does the rest.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TypeAlias, cast

import numpy as np
import pandas as pd

from irpkit.core.errors import InputError
from irpkit.experiments.analysis.conditions import Conditions, all_real
from irpkit.experiments.analysis.readings import UNNAMED, Measured, Readings, readings_of, require_instances
from irpkit.experiments.analysis.registration import RegisteredTest, departure
from irpkit.experiments.analysis.scale import ANY_VALUE, FEWEST, NOISE, Rule, Z, is_count, outcome_of
from irpkit.experiments.analysis.statistics import mean_interval
from irpkit.experiments.analysis.verdicts import Verdict, joined_remarks, verdict_on

Published: TypeAlias = float | Sequence[float] | pd.Series  # the paper's effect, or its values by instance


def judge_registered(
    test: RegisteredTest,
    measured: Measured,
    *,
    runs: pd.DataFrame,
    control: pd.Series | None = None,
    withheld: bool = False,
    reason: str = "",
    note: str = "",
) -> Verdict:
    """Judge by a row of a table of tests. Runs other than the row's give an exploratory verdict."""
    readings = readings_of(test.name, measured, runs)
    if test.untestable:
        raise InputError(f"{test.name} was declared untestable; add a row to test its claim")
    _require_named_readings(test, readings)
    _require_named_control(test, control)
    _require_kind_of_values(test, readings)

    deviation = departure(test, runs, readings.values())
    sensitive = True
    about_control = ""
    if control is not None:
        require_instances(test.name, control, runs)
        deviation = deviation or departure(test, runs, [control])
        sensitive = _shows_the_effect(control, test.rule)
        about_control = f"; the control, {test.control}: {outcome_of(control, test.rule).text}"
    if deviation:
        note = joined_remarks(note, f"not the test {test.name}, as {deviation}")

    conditions = Conditions(
        real=all_real(test.instances), timed=test.timed, sensitive=sensitive, withheld=withheld
    )
    verdict = verdict_on(test.rule, readings, runs, conditions, note=note, reason=reason)
    return replace(
        verdict,
        claim=test.claim,
        section=test.section,
        main=test.main,
        measured=verdict.measured + about_control,
        row=test.name,
        registered="" if deviation else test.name,
    )


def _require_named_readings(test: RegisteredTest, readings: Readings) -> None:
    """The readings must be the row's. Their order matters, since the first is the literal one."""
    if test.readings:
        names = list(test.readings)
        expected = f"the readings {names}, in this order"
    else:
        names = [UNNAMED]
        expected = "one reading"
    if list(readings) != names:
        raise InputError(f"{test.name}: expected {expected}, got {list(readings)}")


def _require_named_control(test: RegisteredTest, control: pd.Series | None) -> None:
    """There must be a control if the row names one, and only then."""
    if test.control and not isinstance(control, pd.Series):
        raise InputError(f"{test.name}: give control=, the effect by instance of {test.control}")
    if control is not None and not test.control:
        raise InputError(f"{test.name}: the row names no control")


def _require_kind_of_values(test: RegisteredTest, readings: Readings) -> None:
    """Truth values need a row that is about no size, and numbers one that they could refute."""
    counts = [is_count(values) for values in readings.values()]
    # `at_least` is no sign of a size, since it can also be the number of instances that must agree.
    is_about_a_size = test.published is not None or test.at_most is not None or test.smallest
    if is_about_a_size and any(counts):
        raise InputError(f"{test.name}: the row is about a size, so it takes numbers and no truth values")
    can_fail = test.rule.limited or test.smallest or all(counts)
    if not can_fail:
        raise InputError(f"{test.name}: the row of an effect needs `smallest`, so that its test can fail")


def _shows_the_effect(control: pd.Series, rule: Rule) -> bool:
    """Whether a positive control's interval lies wholly on the paper's side of zero."""
    values = control.to_numpy(dtype=float, na_value=math.nan)
    if len(values) < FEWEST or not np.isfinite(values).all():
        return False
    _, low, high = mean_interval(values)
    least_effect, _ = rule.on_the_papers_side(low, high)
    return least_effect > NOISE


def judge(
    statement: str,
    measured: Measured,
    *,
    runs: pd.DataFrame,
    section: str,
    main: bool = False,
    reason: str = "",
    note: str = "",
    published: Published | None = None,
    published_error: float = 0.0,
    smallest: float = 0.0,
    at_least: float | None = None,
    at_most: float | None = None,
    unit: str = "%",
    span: tuple[float, float] = ANY_VALUE,
    customers: tuple[int, int] | None = None,
    seeds: int = 1,
    real: bool = False,
    timed: bool = False,
    sensitive: bool = True,
    withheld: bool = False,
) -> Verdict:
    """An exploratory verdict. `Study.judge` explains the arguments, and `Conditions` does `withheld`."""
    effect, margin = _published_effect(statement, published, published_error)
    rule = Rule(
        published=effect,
        at_least=at_least,
        at_most=at_most,
        margin=margin,
        span=span,
        smallest=smallest,
        unit=unit,
    )
    _require_sound_rule(statement, rule)
    conditions = Conditions(
        customers=customers, seeds=seeds, real=real, timed=timed, sensitive=sensitive, withheld=withheld
    )
    readings = readings_of(statement, measured, runs)
    verdict = verdict_on(rule, readings, runs, conditions, note=note, reason=reason)
    return replace(verdict, claim=statement, section=section, main=main)


def _published_effect(
    statement: str, published: Published | None, standard_error: float
) -> tuple[float | None, float]:
    """The paper's effect, and half the width of its 95% interval. Values by instance give both."""
    if not 0 <= standard_error < math.inf:
        raise InputError(f"{statement!r}: published_error must be a standard error, of 0 or more")
    if published is None or np.ndim(published) == 0:
        return cast(float | None, published), Z * standard_error
    sample = cast(Sequence[float], published)
    if len(sample) < 2 or not np.isfinite(sample).all():
        raise InputError(f"{statement!r}: published must be a number, or at least two with none missing")
    mean, low, _ = mean_interval(sample)
    return mean, mean - low


def _require_sound_rule(statement: str, rule: Rule) -> None:
    """A claim is about an effect or about a limit, and the smallest effect that matters has no sign."""
    is_about_an_effect = rule.published is not None or rule.smallest
    if rule.limited and is_about_an_effect:
        raise InputError(f"{statement!r}: give the published size of an effect, or a limit, not both")
    if not 0 <= rule.smallest < math.inf:
        raise InputError(f"{statement!r}: smallest must be a size, of 0 or more")
