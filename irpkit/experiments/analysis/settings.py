"""Which runs of a table belong together: those that differ in nothing but their seeds."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from irpkit.core.errors import InputError
from irpkit.experiments.running.table import KEY, RunKey

LIMITS = ["budget_seconds", "budget_iterations", "budget_target"]
NO_SETTINGS = {"instance", "method", "seed", "customers", "fleet", "best_known", "seconds", "iterations"}


def setting_columns(runs: pd.DataFrame) -> list[str]:
    """The columns that a sweep was given, as opposed to those that it found."""
    keys = [key for key in runs.get(KEY, ()) if isinstance(key, RunKey)]
    if keys:
        names = {name for key in keys for name in key.settings}
    elif "solver" in runs and "objective" in runs:  # a sweep's table that was read from a file
        names = set(runs.columns[: list(runs.columns).index("objective")])
    else:
        names = set()
    return [name for name in runs if name in {*names, *LIMITS} - NO_SETTINGS]


def varied(runs: pd.DataFrame, within: Sequence[str]) -> list[str]:
    """The settings that differ between runs which agree in the columns `within`."""
    groups = [runs[name].map(setting_text) for name in within]
    differing = []
    for name in setting_columns(runs):
        if runs[name].map(setting_text).groupby(groups).nunique().max() > 1:
            differing.append(name)
    return differing


def setting_text(value: Any) -> str:
    """A setting as text, which is the same for 5 and 5.0."""
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return "none"
    if isinstance(value, float):
        return f"{value:z.14g}"
    return str(value) or "none"


def comparable(value: Any) -> str:
    """The same text for a table's cell and for what a CSV file has made of it."""
    try:
        return setting_text(float({"TRUE": 1, "FALSE": 0}.get(str(value).upper(), value)))
    except (TypeError, ValueError):
        return " ".join(setting_text(value).split())


def titles(runs: pd.DataFrame, name: str, settings: Sequence[str]) -> pd.Series:
    """Each run's entry in the column `name`, and those of the settings that vary within that entry."""
    names = runs[name].map(setting_text).astype(object)
    texts = names
    for setting in settings:
        values = runs[setting].map(setting_text).astype(object)
        varies = values.groupby(names).transform("nunique") > 1
        texts = texts.where(~varies, texts + f", {setting.removeprefix('budget_')}=" + values)
    return texts


def cases_and_groups(runs: pd.DataFrame, by: Sequence[str]) -> tuple[pd.Series, pd.Series]:
    """A title for each run's instance, and one for its group. A grid's values become parts of them.

    Raises InputError if one seed has several runs under the same two titles.
    """
    content = "digest" if "digest" in runs else "instance"
    of_groups = list(dict.fromkeys([*by[1:], *varied(runs, [content, *by])]))
    of_instances = varied(runs, ["instance", *by, *of_groups])
    cases = titles(runs, "instance", of_instances)
    numbers = runs[content].groupby(cases).transform(lambda each: pd.factorize(each)[0] + 1)
    cases = cases.where(numbers == 1, cases + " #" + numbers.astype(str).astype(object))
    if by[0] == "method":
        groups = titles(runs, "method", of_groups)
    else:
        methods = ["method"] if "method" in runs else []
        groups = titles(runs, by[0], list(dict.fromkeys(methods + of_groups)))
    if "seed" in runs:
        repeated = pd.concat([cases, groups, runs.seed], axis=1).duplicated().to_numpy()
        if repeated.any():
            first = repeated.argmax()
            raise InputError(
                f"{cases.iloc[first]}, {groups.iloc[first]}: several runs have the seed "
                f"{runs.seed.iloc[first]}. Keep one, or name the column that tells them apart, as in "
                'by=["method", "fingerprint"]'
            )
    return cases, groups
