"""The method's parameters, with the values that the paper calibrates."""

from dataclasses import dataclass

from irpkit.core.records import Record, setting


@dataclass(frozen=True, kw_only=True)
class PaperParameters(Record):
    e1: float = setting(
        3.0,
        "Iterations without gain until the Control procedure, in units of m′|S| + n",
        above=0,
        high=1000,
    )
    e2: float = setting(5.0, "Δr, by which Control raises r, in units of log₁₀(n/|S|)", above=0, high=1000)
    elite: int = setting(5, "Size of the elite set", low=0, high=100)
    diversify: bool = setting(True, "Penalise frequent arcs after a restart from the elite set")
    restart_rate: float = setting(1.0, "r after a restart, as a share of the elite plan's", above=0, high=1)
    first_improvement: bool = setting(False, "Take the first improving move instead of the best")
    leg_moves: bool = setting(True, "Use the two leg neighbourhoods")
    post_optimise: bool = setting(True, "End with λ-interchange, CROSS, 2-opt and Or-opt")
    cheapest_start: bool = setting(
        True, "The first plan goes on to the cheapest leg; if false, to the earliest full one"
    )
    cost_per_load: bool = setting(False, "The first plan compares legs by their cost per unit of load")
    a1: float = setting(7.0, "Leg moves are tabu for at least m′|S| / a1 iterations", above=0)
    a2: float = setting(5.0, "Leg moves are tabu for at most m′|S| / a2 iterations", above=0)
    a3: float = setting(7.0, "Routing moves are tabu for at least a3 log₁₀|D_s| moves in their zone", low=0)
    a4: float = setting(10.0, "Routing moves are tabu for at most a4 log₁₀|D_s| moves in their zone", low=0)
    beta: float = setting(0.5, "β: the weights of violations change by the factor 1 + β", low=0, high=10)
    lowest: float = setting(1.0, "The weights of violations never fall below this", above=0, high=1000)
    rate_limit: float = setting(50.0, "r_max, the largest r, in units of log₁₀(n/|S|)", above=0)
