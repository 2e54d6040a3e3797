"""Our policies as methods of a problem with periods."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from irpkit.core.errors import unknown
from irpkit.core.problem import Method, Problem
from irpkit.core.run import Run
from irpkit.policies.planning import Planner, PolicyParameters
from irpkit.policies.rolling import Rolling, RollingParameters
from irpkit.policies.simple import Fixed, Reorder, ReorderParameters
from irpkit.policies.simulation import simulate


@dataclass(frozen=True, eq=False)
class Policy:
    """A method's function that simulates one kind of policy."""

    kind: type[Planner]
    problem: Problem  # without the policies, so that any of its methods can be the planner

    def __call__(self, instance: Any, parameters: PolicyParameters, run: Run) -> None:
        if parameters.planner not in self.problem.methods:
            raise unknown("planner", parameters.planner, self.problem.methods)
        policy: Any = self.kind(self.problem, parameters, run)
        simulate(policy, instance, self.problem, run)


def with_policies(
    problem: Problem, records: Mapping[str, type[PolicyParameters]] | None = None, **planners: Method
) -> Problem:
    """Add the policies. They get the instance unscaled, since working units would reveal future demand.

    `records` take the place of the parameters of the policies of those names. `planners` take the place of
    the problem's methods of those names when a policy plans.
    """
    planning = replace(problem, methods=problem.methods | planners)
    kinds = {
        "rolling": (Rolling, RollingParameters),
        "reorder": (Reorder, ReorderParameters),
        "fixed": (Fixed, PolicyParameters),
    }
    policies = {
        name: Method(
            Policy(kind, planning),
            (records or {}).get(name, parameters),
            compiles=False,
            rescaled=False,
            plans=True,
        )
        for name, (kind, parameters) in kinds.items()
    }
    return replace(problem, methods=problem.methods | policies)
