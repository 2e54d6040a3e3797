"""The rolling horizon: plan some periods ahead on a forecast, carry out the first, and plan again.

Each plan is made from scratch. A warm start from the last one gains little, and fails when time is short.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from irpkit.core.deliveries import Route
from irpkit.core.distances import Array
from irpkit.core.records import setting
from irpkit.policies.forecasts import Forecast
from irpkit.policies.planning import (
    Planner,
    PolicyParameters,
    fitted,
    in_whole_units,
    reserves_of,
    room_in_tanks,
)
from irpkit.policies.simulation import Drops, State, drops_in


@dataclass(frozen=True, kw_only=True)
class RollingParameters(PolicyParameters):
    look_ahead: int = setting(8, "Periods that each plan of the rolling horizon covers", low=1, high=1000)
    top_up: bool = setting(True, "Use the vehicles' spare room for stock that lowers the expected cost")


class Rolling(Planner):
    def __call__(self, state: State) -> list[Drops]:
        expected = self.forecast(state, self.parameters.look_ahead)
        # The budget is shared among the remaining plans in proportion to their lengths.
        efforts = np.minimum(self.parameters.look_ahead, np.arange(state.periods_left, 0, -1.0))
        routes = self.plan(state, expected, efforts[0] / efforts.sum())
        today = drops_in(routes, 1)
        return fitted(state, topped_up(state, today, routes, expected) if self.parameters.top_up else today)


def topped_up(state: State, today: list[Drops], routes: list[Route], expected: Forecast) -> list[Drops]:
    """Give each vehicle's spare capacity to the units that save most, as in a newsvendor problem.

    An extra unit costs its holding until the customer's next visit. It saves the shortage cost if the
    demand until then, taken as normal, reaches it. Bisection finds the multiplier of each vehicle's
    capacity.
    """
    instance, customers, periods = state.instance, state.instance.customers, expected.mean.shape[1]
    lasts = np.full(len(customers), periods)  # the periods for which today's stock must last
    for route in (route for route in routes if route.period > 1):
        visited = np.array(route.customers) - 1
        lasts[visited] = np.minimum(lasts[visited], route.period - 1)
    whole = in_whole_units(state)
    covered = np.arange(periods) < lasts[:, None]
    mean = (expected.mean * covered).sum(axis=1)
    deviation = np.linalg.norm(expected.deviation * covered, axis=1)
    span = slice(state.period - 1, state.period - 1 + periods)
    rates = np.array([np.broadcast_to(c.holding_cost, instance.periods)[span] for c in customers])
    holding = ((rates - getattr(instance.depot, "holding_cost", 0.0)) * covered).sum(axis=1)
    shortage = np.array([c.shortage_cost or np.inf for c in customers])
    planned = np.zeros(len(customers))
    for drops in today:
        planned[np.array([*drops]) - 1] += [*drops.values()]
    for_sale = state.stocks + planned - reserves_of(state)
    rooms, at_depot, filled = room_in_tanks(state) - planned, state.depot_stock - planned.sum(), []

    def extras(who: Array, multiplier: float) -> Array:
        """The quantities worth adding, if a unit of the vehicle's capacity costs `multiplier`."""
        risk = np.clip((holding[who] + multiplier) / shortage[who], 1e-6, 1 - 1e-9)
        wanted = np.clip(mean[who] - deviation[who] * ndtri(risk) - for_sale[who], 0, rooms[who].clip(0))
        return wanted.round() if whole else wanted

    for drops in today:
        who, spare = np.array([*drops]) - 1, min(at_depot, instance.capacity - sum(drops.values()))
        low, high = 0.0, float(np.max(shortage[who], where=shortage[who] < np.inf, initial=1))
        for _ in range(30):
            multiplier = (low + high) / 2
            low, high = (multiplier, high) if extras(who, multiplier).sum() > spare else (low, multiplier)
        more = extras(who, high)
        if more.sum() > max(0, spare):  # customers without a shortage cost want more at any multiplier
            more *= max(0, spare) / more.sum()
            more = np.floor(more) if whole else more
        for_sale[who], rooms[who], at_depot = for_sale[who] + more, rooms[who] - more, at_depot - more.sum()
        filled.append({c: drop + extra for (c, drop), extra in zip(drops.items(), more, strict=True)})
    return filled
