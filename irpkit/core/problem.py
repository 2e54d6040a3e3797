"""How a problem describes itself to the registry."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from irpkit.core.errors import unknown
from irpkit.core.model import Instance, Solution
from irpkit.core.records import Record
from irpkit.core.result import Check
from irpkit.core.run import Budget, Run

PROBLEMS = ("mdvrp", "minmax", "irpsd", "tmzt", "petrol", "irp", "rich")  # those of the package itself


@dataclass(frozen=True)
class Method:
    """A function of (instance, parameters, run), its parameters, and its time when given none."""

    function: Callable[[Any, Any, Run], None]
    parameters: type[Record] = Record
    seconds: float | None = 10.0
    compiles: bool = True
    counts_iterations: bool = True  # if not, its own time limit stays when only those are given
    starts: bool = False  # whether it can begin from a given plan
    loses_sales: bool = False  # whether it can choose to, where customers have a shortage cost
    plans: bool = False  # whether it is a policy of ours, which calls the method in its parameter `planner`
    rescaled: bool = True  # whether it is given the instance in working units
    repeats: bool = True  # whether a run without a time limit is sure to give the same plan again
    # For an instance, the other problem whose `search` it calls, if any. That is compiled beforehand too.
    borrows: Callable[[Any], str | None] | None = None

    def budget(self, given: Budget) -> Budget:
        unlimited = given.seconds is None and not (given.iterations and self.counts_iterations)
        return given.replace(seconds=self.seconds) if unlimited else given

    def function_for(self, instance: Instance) -> Callable[[Any, Any, Run], None]:
        """A user's function is first given what belongs to this instance, before the clock starts."""
        bind = getattr(self.function, "bound_to", None)
        return bind(instance) if bind else self.function


@dataclass(frozen=True, eq=False)
class Definition:
    """What `register_problem` was given."""

    name: str
    kind: type  # the class of its instances
    check: Callable[[Any, Any], Any]
    generate: Callable[..., Any] | None
    stops: Callable[[Any, Any], Any] | None
    views: dict[str, Callable[..., Any]]


@dataclass(frozen=True)
class Problem:
    instance: type[Instance]
    solution: type[Solution]
    check: Callable[[Any, Any], Check]
    stops: Callable[[Any, Any], list[dict[str, Any]]]  # a plan as the rows of a table
    obstacle: Callable[[Any], str | None]  # why no plan can exist, where that is easy to see
    recipe: type[Record]  # the generator's parameters
    generate: Callable[[Any, int], Instance]
    methods: dict[str, Method]
    bounds: dict[str, Method]
    # The way back from that table, route by route. Without it, the live map cannot change a plan.
    from_stops: Callable[[Any, list[list[dict[str, Any]]]], Solution] | None = None
    compiling: float = 5.0  # roughly the seconds that its `search` takes to compile
    # A plan from lists of customers. Without it, such lists leave too much open.
    from_paths: Callable[[Any, list[tuple[int, ...]]], Solution] | None = None
    # The plan that a solution of another problem stands for, or None if it stands for none.
    from_other: Callable[[Any, Solution], Solution | None] | None = None
    # The plan that routes without quantities stand for, or None if a user's routes are not such.
    from_visits: Callable[[Any, Any], Solution | None] | None = None
    tiny: int = 5  # customers in the instance on which methods are compiled
    name: str = ""  # by default that which its class of instances states
    definition: Definition | None = None  # if it is a user's

    def __post_init__(self) -> None:
        object.__setattr__(self, "name", self.name or self.instance.problem)

    @property
    def can_generate(self) -> bool:
        return not self.definition or self.definition.generate is not None

    @property
    def has_map(self) -> bool:
        return not self.definition or self.definition.stops is not None

    def small_recipe(self, customers: int) -> dict[str, int]:
        """The generator's parameters for so many customers, if it has such a parameter."""
        return {"customers": customers} if "customers" in self.recipe.field_names() else {}

    def method(self, name: str) -> Method:
        """A method, or a bound by the name "bound" (the best one) or "bound:NAME"."""
        known = self.methods | {f"bound:{key}": bound for key, bound in self.bounds.items()}
        if "best" in self.bounds:
            known["bound"] = self.bounds["best"]
        if not isinstance(name, str) or name not in known:
            raise unknown(f"{self.name} method", name, known)
        return known[name]
