"""What checking, solving and bounding return."""

from dataclasses import dataclass, field
from typing import Any

from irpkit.core.history import History
from irpkit.core.model import Solution
from irpkit.core.run import TracePoint


@dataclass(frozen=True)
class Check:
    """A plan's cost, what it violates, and figures such as the vehicles used. `feasible` sums it up."""

    objective: float
    violations: tuple[str, ...]
    details: dict[str, float] = field(default_factory=dict)
    note: str = ""  # set if the plan came with a stated cost that is not its cost

    @property
    def feasible(self) -> bool:
        return not self.violations


@dataclass(frozen=True)
class Bound:
    """A lower bound. If it is `proven`, no plan costs less than `value`."""

    value: float
    proven: bool
    seconds: float
    details: dict[str, Any] = field(default_factory=dict, repr=False)


@dataclass(frozen=True, repr=False)
class Result:
    """One run. Without a feasible plan, `objective` and `solution` are None and `message` says why.

    `status` tells why the run ended: seconds, iterations, target, interrupted, optimal, finished
    (by the method's own rule), infeasible (proven), or rejected (the plan failed the check).
    `feasible` says whether there is a plan, and `gap` is (objective - bound) / objective, as a fraction.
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

    @property
    def feasible(self) -> bool:
        return self.solution is not None

    @property
    def gap(self) -> float | None:
        """(objective - bound) / objective, where the method gives a bound."""
        if self.objective is None or self.bound is None:
            return None
        return max(0.0, self.objective - self.bound) / self.objective if self.objective else 0.0

    def __repr__(self) -> str:
        found = f"objective {self.objective:.10g}" if self.feasible else self.message
        if not found and self.bound is not None:
            found = f"bound {self.bound:.10g}"
        if self.gap is not None and self.status != "optimal":
            found += f", at most {self.gap:.2%} from the optimum"
        effort = f"{self.seconds:.2f} s, {self.iterations:,} iterations, ended: {self.status}"
        return f"{self.instance}, {self.method}: {found} ({effort})"
