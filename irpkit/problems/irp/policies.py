"""The policies' parameters for irp, whose `settings` may hold operators and an acceptance rule."""

from dataclasses import dataclass

from irpkit.core.files import located
from irpkit.policies.planning import PolicyParameters
from irpkit.policies.rolling import RollingParameters
from irpkit.policies.simple import ReorderParameters
from irpkit.problems.irp.search import SearchParameters


@dataclass(frozen=True, kw_only=True)
class WithOperators(PolicyParameters):
    """What all policies have, and all that `fixed` has."""

    def validate(self) -> None:
        """Read the operators now, so that they are compiled before the run, and the store sees them."""
        if self.planner == "search" and self.settings:
            with located("settings"):
                for name in self.settings.keys() & {"removals", "acceptance"}:
                    self.settings[name] = SearchParameters.check_field(name, self.settings[name])


@dataclass(frozen=True, kw_only=True)
class RollingWithOperators(RollingParameters, WithOperators):
    """The parameters of `rolling`."""


@dataclass(frozen=True, kw_only=True)
class ReorderWithOperators(ReorderParameters, WithOperators):
    """The parameters of `reorder`."""


RECORDS = {"fixed": WithOperators, "rolling": RollingWithOperators, "reorder": ReorderWithOperators}
