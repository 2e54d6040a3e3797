"""What was measured for a claim, under each *reading* of the paper. The literal reading comes first."""

from collections.abc import Hashable, Mapping
from typing import TypeAlias

import numpy as np
import pandas as pd

from irpkit.core.errors import InputError
from irpkit.experiments.analysis.scale import Rule, outcome_of

# A total; numbers or truth values by instance; or a table with a column for each part of the claim.
Values: TypeAlias = float | pd.Series | pd.DataFrame
# As a user gives it: one reading, or several by name.
Measured: TypeAlias = Values | Mapping[Hashable, Values]
Readings: TypeAlias = dict[str, Values]

UNNAMED = ""  # the name of a claim's only reading


def readings_of(statement: str, measured: Measured, runs: pd.DataFrame) -> Readings:
    """The values of each reading by its name. Raises InputError unless they fit the runs."""
    if isinstance(measured, Mapping):
        # As text, since a setting of 0 is a name too and must not pass for none.
        readings = {str(name): values for name, values in measured.items()}
    else:
        readings = {UNNAMED: measured}
    for values in readings.values():
        require_instances(statement, values, runs)
    return readings


def require_instances(statement: str, values: Values, runs: pd.DataFrame) -> None:
    """Refuse all but a total and values by instance. Several for one would narrow the interval unduly."""
    if np.isscalar(values):
        return
    if not _is_by_instance(values, runs):
        raise InputError(
            f"{statement!r}: expected one value for each instance of the runs, under its name; "
            "see by_instance and paired"
        )


def _is_by_instance(values: Values, runs: pd.DataFrame) -> bool:
    """Whether each value is labelled by another instance of the runs."""
    if not isinstance(values, pd.Series | pd.DataFrame):
        return False
    return bool(values.index.is_unique and values.index.isin(runs.instance).all())


def labelled(reading: str, figure: str) -> str:
    """A figure behind the name of its reading, if that has one."""
    if reading == UNNAMED:
        return figure
    return f"{reading}: {figure}"


def figures(
    question: str, measured: Measured, runs: pd.DataFrame, unit: str, span: tuple[float, float]
) -> str:
    """A finding of our own, as text: means with their intervals, or counts, and no verdict."""
    rule = Rule(span=span, unit=unit)
    readings = readings_of(question, measured, runs)
    return "; ".join(labelled(name, outcome_of(values, rule).text) for name, values in readings.items())
