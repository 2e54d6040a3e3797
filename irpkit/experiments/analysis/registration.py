"""Tables of registered tests: what is fixed before the runs, and whether the runs kept to it.

The tables of irpkit's own papers are in `registered/`. docs/claims.md describes the format.
"""

import re
import tomllib
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from irpkit.core.errors import InputError, unknown
from irpkit.core.files import PathLike, located, read_text
from irpkit.core.records import Record, setting
from irpkit.experiments.analysis.scale import ANY_VALUE, Rule, Z

FOLDER = Path(__file__).with_name("registered")
DESIGN = ("instances", "seeds", "methods")  # what `runs_of` takes from an earlier row
MOST_NAMES = 100_000  # that one pattern may stand for


@dataclass(frozen=True, kw_only=True)
class RegisteredTest(Record):
    """One row of a table of tests."""

    name: str
    claim: str
    section: str
    main: bool = False
    measure: str = ""  # what is measured on each instance, in words
    published: float | None = None  # the effect's size, with its sign
    error: float = setting(0.0, "The standard error of the published figure", low=0)
    smallest: float = setting(0.0, "The smallest effect that would matter", low=0)
    at_least: float | None = None
    at_most: float | None = None
    unit: str = "%"
    span: tuple[float, float] | None = None  # the values that the figure can take at all
    readings: tuple[str, ...] = ()  # the literal one first
    control: str = ""  # a variant that is known to have the effect
    instances: tuple[str, ...] = ()  # by name
    seeds: tuple[int, ...] = ()
    methods: Any = None  # labelled variants, as `sweep` takes them
    observations: int | None = setting(None, "The number of values; by default one an instance", low=1)
    timed: bool = False  # whether a limit of ours is meant to stop a published method
    runs_of: str = ""  # the earlier row whose instances, seeds and methods this one shares
    replaces: str = ""  # the earlier row of which this is a changed form
    history: str = ""  # how the test came about
    untestable: str = ""  # why there can be no test
    stated: str = ""  # the published figure as text, if there can be none

    def validate(self) -> None:
        if self.untestable:
            return
        for name in ("measure", *DESIGN):
            if not getattr(self, name):
                raise InputError(f"the key {name!r} is missing; only a row with `untestable` needs none")
        is_table = isinstance(self.methods, dict)
        if not is_table or not all(isinstance(each, dict) for each in self.methods.values()):
            raise InputError('methods: expected labelled variants, such as short = { method = "paper" }')
        if self.rule.limited and (self.published is not None or self.smallest):
            raise InputError("give an effect's `published` and `smallest`, or a limit, not both")
        if self.published and not 0 < self.smallest <= abs(self.published):
            raise InputError(f"smallest: expected a size above 0 and at most {abs(self.published):g}")

    @property
    def rule(self) -> Rule:
        span = self.span or ANY_VALUE
        margin = Z * self.error
        return Rule(self.published, self.at_least, self.at_most, margin, span, self.smallest, self.unit)


def read_tests(path: PathLike) -> dict[str, RegisteredTest]:
    """The rows of a table by name, in the file's order."""
    text = read_text(path)
    tests: dict[str, RegisteredTest] = {}
    try:
        rows = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: {error}") from None
    for name, row in rows.items():
        with located(f"{path}, row {name}"):
            tests[name] = _row(name, row, tests)
    return tests


def _row(name: str, row: Any, earlier: dict[str, RegisteredTest]) -> RegisteredTest:
    if not isinstance(row, dict):
        raise InputError("expected a heading with the row's name, such as [T1], before its keys")
    row = row | {"name": name}
    row["instances"] = _expanded(row.get("instances", []), "instances")
    row["seeds"] = [_seed(each) for each in _expanded(row.get("seeds", []), "seeds")]
    for key in ("runs_of", "replaces"):
        if key in row and str(row[key]) not in earlier:
            raise unknown(f"earlier row in {key}:", row[key], earlier)
    if "runs_of" in row:
        row |= {key: row.get(key) or getattr(earlier[row["runs_of"]], key) for key in DESIGN}
    test = RegisteredTest.from_dict(row)
    replaced = test.replaces
    while replaced:
        old = earlier[replaced]
        if set(old.instances) & set(test.instances) and set(old.seeds) & set(test.seeds):
            raise InputError(
                f"it shares runs with {replaced}; a changed test needs unused seeds or instances"
            )
        replaced = old.replaces
    return test


def _seed(value: Any) -> Any:
    return int(value) if isinstance(value, str) and value.isdecimal() else value


def _expanded(patterns: Any, key: str) -> list[Any]:
    """The list, with each {1..3} and {a,b} in its texts written out."""
    if not isinstance(patterns, list):
        raise InputError(f"{key}: expected a list, got {patterns!r}")
    names = []
    for pattern in patterns:
        braces = re.search(r"\{([^{}]*)\}", pattern) if isinstance(pattern, str) else None
        if not braces:
            names.append(pattern)
            continue
        parts = (
            pattern[: braces.start()] + part + pattern[braces.end() :] for part in _parts(braces[1], key)
        )
        names += _expanded(list(parts), key)
    if len(names) > MOST_NAMES:
        raise InputError(f"{key}: expected at most {MOST_NAMES:,}")
    return names


def _parts(inside: str, key: str) -> list[str]:
    if not (ends := re.fullmatch(r"(\d+)\.\.(\d+)", inside)):
        return inside.split(",")
    numbers = range(int(ends[1]), int(ends[2]) + 1)
    if not 0 < len(numbers) <= MOST_NAMES:
        raise InputError(f"{key}: expected a rising range of at most {MOST_NAMES:,}, got {{{inside}}}")
    return [str(number).zfill(len(ends[1])) for number in numbers]


def departure(test: RegisteredTest, runs: pd.DataFrame, readings: Iterable[Any]) -> str:
    """The first way in which the runs, or the values taken from them, are not the registered ones."""
    if missing := [label for label in test.methods if label not in set(runs.method)]:
        return f"it has no runs of {missing[0]}"
    runs = runs[runs.method.isin(list(test.methods))]
    if set(runs.instance) != set(test.instances):
        return "its instances are others"
    if set(runs.seed) != set(test.seeds):
        return "its seeds are others"
    for label, settings in test.methods.items():
        own = runs[runs.method == label]
        if own.groupby("instance").seed.agg(frozenset).nunique() > 1:
            return f"{label} lacks some seeds on some instances"
        for name, value in ({"method": label} | settings).items():
            if not _ran_with(own, name, value):
                return f"{label} did not run with {name} = {value!r}"
    wanted = test.observations or len(test.instances)
    for values in readings:
        if (count := _observations(values)) != wanted:
            return f"its values number {count}, and not {wanted}"
    return ""


def _observations(values: Any) -> int:
    """In a table of parts, a missing value means that the instance belongs to another part."""
    if isinstance(values, pd.DataFrame):
        return len(values.dropna(how="all"))
    return len(values) if isinstance(values, pd.Series) else 1


def _ran_with(runs: pd.DataFrame, name: str, value: Any) -> bool:
    column = "solver" if name == "method" else name
    for prefixed in (f"budget_{name}", f"parameter.{name}"):
        if prefixed in runs:
            column = prefixed
    if column not in runs:
        return False
    if isinstance(value, dict):  # a limit for each instance
        return bool((runs.instance.map(value) == runs[column]).all())
    expected = tuple(value) if isinstance(value, list) else value
    return all(each == expected for each in runs[column])


def ranges(names: Iterable[Any]) -> str:
    """Names or seeds for a reader, with each run of consecutive last numbers as {1..3}."""
    groups: list[tuple[str, list[str], str]] = []
    latest: dict[tuple[str, str], list[str]] = {}  # the last run of numbers between these two texts
    for name in map(str, names):
        found = re.fullmatch(r"(.*?)(\d+)(\D*)", name)
        before, number, after = found.groups() if found else (name, "", "")
        numbers = latest.get((before, after), [""])
        if number and numbers[-1] and int(numbers[-1]) + 1 == int(number):
            numbers.append(number)
            continue
        latest[before, after] = [number]
        groups.append((before, latest[before, after], after))
    texts = []
    for before, numbers, after in groups:
        middle = f"{{{numbers[0]}..{numbers[-1]}}}" if len(numbers) > 1 else numbers[0]
        texts.append(before + middle + after)
    return ", ".join(texts)
