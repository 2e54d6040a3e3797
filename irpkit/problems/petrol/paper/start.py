"""Section 5: the first plan, drawn from the direct-reach and return-and-reach libraries."""

import numpy as np

from irpkit.core.distances import CLOSED_LENGTH, Array
from irpkit.core.model import SLACK
from irpkit.problems.petrol.arrays import ORDER, Data, Day


def first_plan(data: Data, rng: np.random.Generator) -> list[Day] | None:
    """Fill truck after truck, each beginning with the most urgent order. None if an order is out of reach.

    A *library* holds the orders that the truck can still reach in time, directly or by way of the depot.
    """
    place, size, ready, due, service = (data.orders[name] for name, _ in ORDER)
    travel = np.where(data.cost < data.closed, data.travel, CLOSED_LENGTH)
    waiting, days = np.ones(len(place), bool), []
    while waiting.any():
        if not (reachable := waiting & (travel[0, place] <= due + SLACK)).any():
            return None
        order = int(np.argmin(np.where(reachable, due, np.inf)))
        trips, time = [[order]], max(travel[0, place[order]], ready[order])
        while True:
            waiting[order], here = False, place[order]
            arrival = np.where(place == here, time, time + service[order] + travel[here, place])
            fresh = (place == here) | ~np.isin(place, place[trips[-1]])
            fits = size + size[trips[-1]].sum() <= data.compartments
            library = waiting & fresh & fits & (arrival <= due + SLACK)
            if not library.any():
                reloaded = time + data.last_unloading * service[order] + travel[here, 0] + data.loading
                arrival = reloaded + travel[0, place]
                library = waiting & (arrival <= due + SLACK)
                if len(trips) == data.max_trips or not library.any():
                    break
                trips.append([])
            starts = np.maximum(arrival, ready)
            order = _draw(library, starts, rng)
            trips[-1].append(order)
            time = starts[order]
        days.append(tuple(map(tuple, trips)))
    return days


def _draw(library: Array, starts: Array, rng: np.random.Generator) -> int:
    """The k-th soonest has the weight 1 / k², so that similar windows mostly follow each other."""
    ranked = np.flatnonzero(library)[np.argsort(starts[library], kind="stable")]
    weights = 1 / np.arange(1, len(ranked) + 1) ** 2
    return int(rng.choice(ranked, p=weights / weights.sum()))
