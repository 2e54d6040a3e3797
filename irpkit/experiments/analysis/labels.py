"""Settings label the rows of tables and the ticks of figures. Unlike measurements, they are not rounded."""

import dataclasses
import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from irpkit.problems.registry import problem_named, problem_names

LIMITS = {"budget_seconds", "budget_target", "time limit (s)"}
MEASURED_TOO = {"feasible", "service", "shift"}  # parameters that share a name with a column of results
# The first columns of results in the tables of `sweep`, `sensitivity`, `gains` and `compare`.
RESULTS = (
    ["objective", "feasible", "seconds", "iterations"],
    ["mean", "low", "high", "runs"],
    ["gain", "low", "high", "instances"],
    ["better", "equal", "worse", "median difference (%)"],
    ["better", "equal", "worse", "median difference"],
)
TYPED_DIGITS = 3  # a column of numbers with no more significant digits was probably typed, not measured


def label_texts(settings: Sequence[float]) -> list[str]:
    """Each number in full, but without the noise of 0.1 * 3 unless only that tells two apart."""
    texts = [f"{setting:z.14g}" for setting in settings]
    if len(set(texts)) < len(set(settings)):
        return [repr(float(setting)) for setting in settings]
    return texts


def holds_settings(table: pd.DataFrame, index: int, digits: int) -> bool:
    """Whether a column holds settings, to judge by its heading, its place, or its numbers."""
    values = {x for x in table.iloc[:, index].tolist() if isinstance(x, float) and math.isfinite(x)}
    if not values:
        return False
    headings = list(table.columns)
    if any(headings[at : at + 4] in RESULTS for at in range(index + 1, len(headings))):
        return headings[index] != "best_known"
    if headings[index] in LIMITS:
        return True
    if headings[index].removeprefix("instance.").replace(" ", "_") in _parameters():
        return True
    typed = all(np.isclose(float(f"{x:.{TYPED_DIGITS}g}"), x, rtol=1e-12, atol=0) for x in values)
    merged = len({f"{x:z.{digits}f}" for x in values}) < len(set(label_texts(list(values))))
    before_results = any(result[0] in headings[index + 1 :] for result in RESULTS)
    return typed and (merged or before_results)


def _parameters() -> set[str]:
    """The names of all settings that may have decimals, with those of the methods registered so far."""
    names = set()
    for problem in map(problem_named, problem_names()):
        methods = [*problem.methods.values(), *problem.bounds.values()]
        instance = problem.definition.kind if problem.definition else problem.instance
        for record in (instance, problem.recipe, *(method.parameters for method in methods)):
            fields = dataclasses.fields(record)
            names |= {field.name for field in fields if any(x in str(field.type) for x in ("float", "Any"))}
    return names - MEASURED_TOO
