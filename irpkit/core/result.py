"""What checking, solving and bounding return."""

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Self

from irpkit.core.history import History, Usage
from irpkit.core.model import Solution
from irpkit.core.run import TracePoint

if TYPE_CHECKING:
    import pandas as pd


class Violation(str):
    """A rule that a plan breaks: a sentence, which also holds its facts as attributes.

    kind: the rule, such as "overload", "late" or "shortage"; the manual's page on files lists them all.
    amount: by how much it is broken, in the instance's units. For a rule on counts it is a count.
    route: the route's position in the plan, from 1, or None.
    place: a kind of place and its number, such as ("customer", 3), or None.
    period: the first period in which the rule is broken, or None.

    >>> verdict = irpkit.check(irpkit.generate("minmax", customers=3), [[1, 2]])
    >>> [each.place for each in verdict.violations if each.kind == "unserved"]
    [('customer', 3)]
    """

    kind: str
    amount: float
    route: int | None
    place: tuple[str, int] | None
    period: int | None

    def __new__(
        cls,
        text: str,
        kind: str = "other",
        amount: float = 1.0,
        route: int | None = None,
        place: tuple[str, int] | None = None,
        period: int | None = None,
    ) -> Self:
        self = super().__new__(cls, text)
        self.kind, self.amount, self.route, self.place, self.period = kind, amount, route, place, period
        return self


@dataclass(frozen=True)
class Check:
    """What `check` finds out about a plan.

    objective: the plan's cost, without any penalty for violations.
    violations: a `Violation` for each rule that the plan breaks.
    details: further figures, such as the vehicles used.
    note: a warning if the plan came from a file that states another cost, and otherwise empty.
    feasible: whether there are no violations.
    amounts: the violations' amounts, added up by kind.
    """

    objective: float
    violations: tuple[Violation, ...]
    details: dict[str, float] = field(default_factory=dict)
    note: str = ""

    @property
    def feasible(self) -> bool:
        return not self.violations

    @property
    def amounts(self) -> dict[str, float]:
        totals: dict[str, float] = {}
        for violation in self.violations:
            totals[violation.kind] = totals.get(violation.kind, 0.0) + violation.amount
        return totals


@dataclass(frozen=True)
class Bound:
    """What `bound` returns.

    value: the lower bound on the objective.
    proven: whether it is sure that no plan costs less. Some published bounds are not.
    seconds: the wall time that it took.
    details: further figures, which depend on the method.
    """

    value: float
    proven: bool
    seconds: float
    details: dict[str, Any] = field(default_factory=dict, repr=False)


def tolerance(limit: float) -> float:
    """The seconds by which a run may pass its time limit without being marked."""
    return 0.5 + 0.05 * limit


def overran(seconds: float | None, limit: float | None) -> bool:
    return seconds is not None and limit is not None and seconds > limit + tolerance(limit)


@dataclass(frozen=True, repr=False)
class Result:
    """What `solve` returns: one run of a method.

    problem, instance, method, parameters, seed: what was run; the first three are names.
    objective, solution: the best plan's cost, and the plan. Both are None if no feasible plan was found.
    feasible: whether there is a plan.
    bound: a lower bound, if the method gives one.
    gap: the optimality gap, (objective - bound) / objective, as a fraction.
    status: why the run ended. It is "seconds", "iterations", "target", "interrupted", "optimal", "finished"
        (by the method's own rule), "infeasible" (proven) or "rejected" (the plan failed the check).
    message: why there is no plan. Beside a plan it is empty, unless a proof was given up because it could
        not be trusted, or an outside program failed after writing the plan.
    seconds, iterations: the effort spent.
    overran: whether the run passed its limit, `budget_seconds`, by over 5% plus half a second.
    trace: the time, iteration and objective of each new best plan.
    details: further figures, which depend on the problem and the method.
    history: some of the earlier best plans, for the live map's replay.
    operators: a table of what each removal operator achieved.
    """

    problem: str
    instance: str
    method: str
    parameters: dict[str, Any]
    seed: int
    objective: float | None
    solution: Solution | None
    bound: float | None
    status: str
    message: str
    seconds: float
    iterations: int
    trace: list[TracePoint]
    details: dict[str, Any]
    history: History = field(default_factory=History, compare=False)  # for the live map's replay
    budget_seconds: float | None = field(default=None, compare=False)
    usage: Usage = field(default_factory=Usage, compare=False)  # behind `operators`

    @property
    def operators(self) -> "pd.DataFrame":
        """A row for each removal operator of the search, for mdvrp, minmax, tmzt and rich.

        The columns are its `calls`, the `seconds` of those whole iterations, how many of them gave an
        `accepted` plan of another cost, an `improved` one and a new `best` one, and its last `weight`.
        If the run was given `insertions`, those have rows too, and the column `kind` tells the two apart.
        """
        import pandas as pd

        columns = self.usage.columns() if self.usage.tables else {}
        if self.usage.insertions:
            columns["kind"] = self.usage.kinds
        return pd.DataFrame(columns, index=pd.Index(self.usage.names, name="operator"))

    @property
    def overran(self) -> bool:
        return overran(self.seconds, self.budget_seconds)

    @property
    def feasible(self) -> bool:
        return self.solution is not None

    @property
    def gap(self) -> float | None:
        """(objective - bound) / objective, where the method gives a bound."""
        if self.objective is None or self.bound is None:
            return None
        above = max(0.0, self.objective - self.bound)
        return above / abs(self.objective) if self.objective else math.inf if above else 0.0

    def __repr__(self) -> str:
        found = f"objective {self.objective:.10g}" if self.feasible else self.message
        if self.method.startswith("bound") and self.bound is not None:
            found = f"bound {self.bound:.10g}"
        if self.gap is not None and self.status != "optimal":
            found += f", at most {self.gap:.2%} from the optimum"
        if self.message and self.message not in found:
            found += f"; {self.message}"
        effort = f"{self.seconds:.2f} s, {self.iterations:,} iterations, ended: {self.status}"
        if self.overran:
            effort += f", overran its limit of {self.budget_seconds:g} s"
        return f"{self.instance}, {self.method}: {found} ({effort})"
