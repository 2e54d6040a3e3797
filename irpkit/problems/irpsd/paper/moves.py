"""Section 5.3: the two local-search moves, on the tours of one period."""

import numpy as np

from irpkit.core.distances import Array
from irpkit.core.jit import kernel, step
from irpkit.problems.irpsd.arrays import (
    TINY,
    Data,
    Stops,
    Tours,
    add_drop,
    best_drop,
    copy_tour,
    empty_tours,
    position_of,
    read,
    remove_stop,
    tour_cost,
    tour_load,
    write,
)


def improved(data: Data, period: int, day: list[Stops]) -> list[Stops]:
    longest = sum(sorted(map(len, day))[-8:]) + 1
    tours = empty_tours(len(day) + 2, min(len(data.tank), 2 * longest))
    for row, stops in enumerate(day):
        write(tours, row, stops)
    local_search(data, tours, period, np.zeros((len(day), len(day))), np.ones(len(day), np.bool_))
    tours.sizes[-2:] = 0
    return [stops for _, stops in read(tours, tours.sizes)]


@kernel
def local_search(data: Data, tours: Tours, period: int, savings: Array, changed: Array) -> None:
    """Relocate while that gains, then make the best merger, and repeat. The last two rows are scratch."""
    count = len(changed)
    while True:
        moved = True
        while moved:
            moved = False
            for a in range(count):
                if not changed[a]:
                    continue
                for b in range(count):
                    if a != b and (
                        relocate(data, tours, period, a, b) or relocate(data, tours, period, b, a)
                    ):
                        changed[b] = moved = True
        best, first, second = TINY, 0, 0
        for a in range(count):
            for b in range(count):
                if a != b and (changed[a] or changed[b]):
                    savings[a, b] = merger(data, tours, period, a, b)
                if savings[a, b] > best:
                    best, first, second = savings[a, b], a, b
        if first == second:
            return
        for a in range(count):
            changed[a] = a in (first, second)
        merger(data, tours, period, first, second)
        copy_tour(tours, count, tours, first)
        tours.sizes[second] = 0


@step
def relocate(data: Data, tours: Tours, period: int, a: int, b: int) -> bool:
    """Move a customer's delivery, or what fits of it, from tour a to tour b, which serves it too."""
    one, two = len(tours.sizes) - 2, len(tours.sizes) - 1
    for position in range(tours.sizes[a]):
        there = position_of(tours, b, tours.stops[a, position])
        if there < 0:
            continue
        drop, room = tours.drops[a, position], data.capacity - tour_load(tours, b)
        moved = drop if drop <= room else min(room, drop - data.min_drop)
        copy_tour(tours, a, tours, one)
        copy_tour(tours, b, tours, two)
        tours.drops[one, position] -= moved
        tours.drops[two, there] += moved
        if moved == drop:
            remove_stop(tours, one, position)
        before = tour_cost(data, tours, a, period) + tour_cost(data, tours, b, period)
        after = tour_cost(data, tours, one, period) + tour_cost(data, tours, two, period)
        if moved > TINY and after < before - TINY:
            copy_tour(tours, one, tours, a)
            copy_tour(tours, two, tours, b)
            return True
    return False


@step
def merger(data: Data, tours: Tours, period: int, a: int, b: int) -> float:
    """Insert b's stops into a copy of a, in the first scratch row. Returns the saving."""
    both, sizes = len(tours.sizes) - 2, tours.sizes
    if sizes[a] == 0 or sizes[b] == 0 or sizes[a] + sizes[b] > tours.stops.shape[1]:
        return 0.0
    if tour_load(tours, a) + tour_load(tours, b) > data.capacity + TINY:
        return 0.0
    copy_tour(tours, a, tours, both)
    for position in range(sizes[b]):
        customer, drop = tours.stops[b, position], tours.drops[b, position]
        add_drop(tours, both, best_drop(data, tours, both, customer, drop)[1], customer, drop)
    apart = tour_cost(data, tours, a, period) + tour_cost(data, tours, b, period)
    return apart - tour_cost(data, tours, both, period)


def fit_fleet(data: Data, day: list[Stops]) -> list[Stops]:
    """While tours outnumber vehicles, share the lightest among the nearest that have room."""
    tours = [dict(stops) for stops in day]
    while len(tours) > data.vehicles:
        lightest = tours.pop(min(range(len(tours)), key=lambda index: sum(tours[index].values())))
        for customer, owed in lightest.items():
            for tour in sorted(tours, key=lambda tour: data.distance[next(reversed(tour)), customer]):
                if (part := min(owed, data.capacity - sum(tour.values()))) > TINY:
                    tour[customer], owed = tour.get(customer, 0.0) + part, owed - part
    return [list(tour.items()) for tour in tours]
