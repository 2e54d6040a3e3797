"""Our solver and Crainic's decomposition: route zone by zone, then chain all legs optimally.

Zones are routed by SISR (Christiaens and Vanden Berghe, 2020), and `chaining` is a transportation problem.
The decomposition routes each zone without regard to the others. `search` feeds every chaining back: each
leg learns its target, and from the duals what a vehicle is worth there. That chaining may miss a supply
point's window at a rising penalty, which lets the zones bend their legs to connections that save vehicles.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from irpkit.core.distances import Array
from irpkit.core.records import inherited, setting
from irpkit.core.run import Run
from irpkit.heuristics.operators import Operators
from irpkit.heuristics.parameters import RoutingParameters, threads_setting
from irpkit.heuristics.warm_start import cooled_down
from irpkit.problems.tmzt.arrays import Network, cost_moves
from irpkit.problems.tmzt.chaining import Chains, chain
from irpkit.problems.tmzt.model import Instance, Solution
from irpkit.problems.tmzt.zone import ALONE, Zone

FEW_LEGS = 12  # up to which zones now and then `explore`


@dataclass(frozen=True, kw_only=True)
class ZoneParameters(RoutingParameters):
    start_temperature: float = inherited(RoutingParameters, "start_temperature", 1.2)
    end_temperature: float = inherited(RoutingParameters, "end_temperature", 0.06)
    descent: float = setting(0.1, "Share of iterations that end in a local search", low=0, high=1)
    stint: int = setting(
        10, "Iterations per customer before the legs are chained into vehicles again", low=1, high=10_000
    )


@dataclass(frozen=True, kw_only=True)
class SearchParameters(ZoneParameters):
    first_miss_price: float = setting(
        2.0, "Penalty per unit of time that a supply point's window is missed, as the run starts", above=0
    )
    last_miss_price: float = setting(
        100.0, "Penalty per unit of time that a supply point's window is missed, as the run ends", above=0
    )
    threads: int = threads_setting()


@dataclass(frozen=True, kw_only=True)
class DecompositionParameters(ZoneParameters):
    closed: bool = setting(False, "Route legs as round trips, instead of ending at the last customer")
    leg_cost: float = setting(
        0.1, "Cost of opening a leg, as a share of a new vehicle's cost", low=0, high=1000
    )


def search(instance: Instance, parameters: SearchParameters, run: Run) -> None:
    parameters = cooled_down(parameters, run)
    zones = Zones(Network(instance), parameters, run)
    while zones.round():
        rise = parameters.last_miss_price / parameters.first_miss_price
        zones.retarget(parameters.first_miss_price * rise**run.cooling)


def decomposition(instance: Instance, parameters: DecompositionParameters, run: Run) -> None:
    zones = Zones(Network(instance), parameters, run)
    zones.leg_cost, zones.closed = parameters.leg_cost, parameters.closed
    while zones.round():
        pass


class Zones:
    """All zones of an instance, and the last chaining of their legs."""

    leg_cost, closed = 0.1, False  # how legs are routed until they have targets; see `decomposition`

    def __init__(self, network: Network, parameters: ZoneParameters, run: Run) -> None:
        self.network, self.p, self.run, self.rounds = network, parameters, run, 0
        self.operators = Operators(network.instance, parameters, run)
        self.rng = np.random.default_rng(run.seed)
        self.zones: list[Zone] = []
        self.chains: Chains | None = None

    def new_zone(self, supply: int) -> Zone:
        """A zone with a first plan, and with more legs than the demand needs if the windows do."""
        slots, legs = 0, self.given_legs(supply)
        while True:
            zone = Zone(self.network, supply, self.operators, int(self.rng.integers(2**32)), slots, legs)
            opening = self.leg_cost * self.network.moves.starting[supply]
            zone.aim(np.full(zone.slots, ALONE), np.full(zone.slots, opening), 0.0, self.closed)
            zone.anneal(1, 0.0)
            if zone.feasible or zone.slots == len(zone.customers):
                return zone
            slots = zone.slots + 1 + zone.slots // 2

    def given_legs(self, supply: int) -> list[list[int]]:
        """The start's legs in a zone, as `Zone` takes them, less the stops that are late or too heavy."""
        if not self.run.start:
            return []
        network = self.network
        free = {customer + 1: index for index, customer in enumerate(network.zones[supply].tolist(), 1)}
        given = [leg for route in self.run.start.routes for leg in route.legs if leg.supply_point == supply]
        legs = []
        for leg in given:
            path: list[int] = []
            for number in dict.fromkeys(leg.customers):
                if number in free and network.is_feasible([*path, number - 1]):
                    path.append(number - 1)
            legs.append([free.pop(customer + 1) for customer in path])
        return [leg for leg in legs if leg]

    def round(self) -> bool:
        """Give every zone a stint, and chain the best legs. Returns whether to go on."""
        run = self.run
        for index, supply in enumerate(self.network.zones):
            if run.stop.is_set():
                return False
            if self.rounds == 0:
                self.zones.append(self.new_zone(supply))
                continue
            left = min(self.p.stint, self.rounds) * max(10, len(self.zones[index].customers))
            while left and not run.over():
                count = min(left, 2000, (run.budget.iterations or 2**62) - run.iteration)
                self.zones[index].anneal(count, run.cooling)
                run.iteration, left = run.iteration + count, left - count
        self.rounds += 1
        if all(zone.feasible for zone in self.zones):
            ends = np.concatenate([zone.ends[zone.ends["last"] >= 0] for zone in self.zones])
            self.chains = chains = chain(self.network, ends["last"].copy(), ends["end"].copy(), run)
            if chains and chains.on_time:
                plans = [zone.work.best.copy() for zone in self.zones]
                run.offer(ends["length"].sum() + chains.cost, partial(self.solution, plans, chains.targets))
        return not run.over()

    def solution(self, plans: list[Array], targets: Array) -> Solution:
        paths = [path for zone, plan in zip(self.zones, plans, strict=True) for path in zone.paths(plan)]
        return self.network.solution(paths, targets)

    def retarget(self, miss_penalty: float) -> None:
        """Chain the current legs, with missed windows at this penalty, and aim each leg at its target.

        Using a leg then costs the worth of a vehicle at its supply point, less that at its target.
        """
        network = self.network
        slots = np.concatenate([zone.plan.routes for zone in self.zones])
        used = slots["size"] > 0
        lasts, times = slots["last"][used].astype(np.int64), slots["end"][used]
        if (chains := chain(network, lasts, times, self.run, miss_penalty)) is None:
            return
        targets = np.zeros(len(slots), np.int64)
        targets[used] = chains.targets
        # Duals overrate the gain from a new leg, so opening one costs extra. Where legs are few, noise
        # keeps their number from settling early.
        hysteresis = 0.5 * slots["length"][used].mean()
        few = min(1.0, 5 / used.sum()) ** 2
        noise = network.moves.starting.max() * (1 - self.run.cooling) * few
        start = 0
        for zone in self.zones:
            mine, busy = targets[start : start + zone.slots], used[start : start + zone.slots]
            start += zone.slots
            mine[~busy] = self.spare_targets(zone, chains, miss_penalty, int((~busy).sum()))
            openings = chains.worth[zone.supply] - chains.worth[mine] + hysteresis * ~busy
            openings = np.maximum(0, openings + noise * self.rng.normal(size=zone.slots))
            if used.sum() <= FEW_LEGS and self.rng.random() < few / 2:
                self.explore(zone)
            else:
                zone.aim(mine, openings, miss_penalty)

    def explore(self, zone: Zone) -> None:
        """Aim the legs at random targets, and reward some for being used.

        The duals never suggest a leg that pays only as a stop between two others, nor a distant connection.
        """
        moves = self.network.moves
        later = np.flatnonzero((moves.opens > moves.opens[zone.supply]) | (self.network.targets == 0))
        openings = moves.starting[zone.supply] * self.rng.choice([-1, 1, 1, 1], zone.slots)
        zone.aim(self.rng.choice(later, zone.slots), openings, 10 ** self.rng.uniform(0, 3))

    def spare_targets(self, zone: Zone, chains: Chains, miss_penalty: float, count: int) -> Array:
        """The best targets for legs that would end at random customers, as early as they can."""
        network, lasts = self.network, self.rng.choice(zone.customers, count)
        times = network.sites["ready"][lasts] + network.sites["service"][lasts]
        costs = np.empty((count, len(network.targets)))
        cost_moves(network.moves, network.zone_of[lasts], lasts, times, miss_penalty, costs)
        return np.argmin(costs - chains.worth, axis=1)
