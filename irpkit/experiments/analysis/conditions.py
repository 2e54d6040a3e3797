"""The runs behind a verdict: what they are, and whether they are fit to decide a claim."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import pandas as pd

PUBLISHED_METHODS = ("paper", "bound:paper", "milp")  # which have a stopping rule of their own
STOPPED_BY_A_LIMIT = ("seconds", "iterations")  # statuses of a run
GENERATED = "generated"  # how the name of a generated instance begins
ANY_SIZE = (0, math.inf)


class Conditions(NamedTuple):
    """What runs must be like to say anything about a claim, for it or against it."""

    customers: tuple[int, int] | None = None  # the least and the most in the paper's instances
    seeds: int = 1  # the number of runs an instance that the claim is about
    real: bool = False  # whether it is about the paper's own instances
    timed: bool = False  # whether our limit may stop a published method
    sensitive: bool = True  # False if the experiment could not have shown the effect
    withheld: bool = False  # True if no reading is to get a verdict, whatever the runs

    def flaws(self, runs: pd.DataFrame) -> str:
        """The ways in which the runs miss the conditions, to follow "not judged, as". Empty if none."""
        flaws = []
        fewest, most = self.customers or ANY_SIZE
        if not _sizes(runs).between(fewest, most).all():
            flaws.append(f"the paper's instances have {fewest:,} to {most:,}")
        if runs.seed.nunique() < self.seeds:
            flaws.append(f"it is about {self.seeds} runs an instance")
        if self.real and not all_real(runs.instance):
            flaws.append("it is about the real instances")
        stopped = runs.solver.isin(PUBLISHED_METHODS) & runs.status.isin(STOPPED_BY_A_LIMIT)
        if stopped.any() and not self.timed:
            flaws.append(f"our limit stopped {stopped.sum()} of the runs")
        empty = runs.objective.isna() & runs.bound.isna()
        if empty.any():
            flaws.append(f"{empty.sum()} of the runs found nothing")
        return " and ".join(flaws)


def _sizes(runs: pd.DataFrame) -> pd.Series:
    """The runs' numbers of customers. A user's problem need have none, which counts as 0."""
    if "customers" not in runs:
        return pd.Series([0])
    return runs.customers.fillna(0)


def all_real(instances: Iterable[str]) -> bool:
    """Whether none of the instances with these names is generated."""
    return not _is_generated(pd.Series(instances)).any()


def _is_generated(instances: pd.Series) -> pd.Series:
    """For each name, whether it is that of a generated instance."""
    return instances.str.startswith(GENERATED)


def basis(runs: pd.DataFrame) -> str:
    """The number, origin and sizes of the instances, and the number of seeds."""
    count = runs.instance.nunique()
    noun = "instances" if count > 1 else "instance"
    text = f"{count} {_origin(runs.instance)} {noun}"
    if "customers" in runs and runs.customers.notna().all():  # a user's problem need have none
        text += f" of {_size_range(runs.customers)} customers"
    seeds = int(runs.groupby("instance").seed.nunique().max())
    if seeds > 1:
        text += f", up to {seeds} seeds"
    return text


def _origin(instances: pd.Series) -> str:
    """Whether the instances are real, generated or both, in words."""
    generated = _is_generated(instances)
    if not generated.any():
        return "real"
    if generated.all():
        return "generated"
    return "real and generated"


def _size_range(customers: pd.Series) -> str:
    """Such as "50 to 1,000", or a single number if all are equal."""
    fewest, most = customers.agg(["min", "max"])
    if fewest == most:
        return f"{fewest:,}"
    return f"{fewest:,} to {most:,}"
