"""Problems from outside the package, as a user would write them."""

import math
import random
from dataclasses import dataclass
from itertools import pairwise

import irpkit


@dataclass(frozen=True)
class Jobs:
    name: str
    hours: tuple[float, ...]
    due: float = 10.0


def check(jobs, order):
    ends = [sum(jobs.hours[job] for job in order[: k + 1]) for k in range(len(order))]
    missing = [f"job {job} is not done" for job in range(len(jobs.hours)) if job not in order]
    return {"objective": sum(ends), "violations": missing, "late": sum(end > jobs.due for end in ends)}


def draw(seed, count=6):
    rng = random.Random(seed)
    return Jobs(f"generated-{count}-{seed}", tuple(rng.randint(1, 9) for _ in range(count)))


def shortest(jobs):
    return sorted(range(len(jobs.hours)), key=jobs.hours.__getitem__)


def swapping(jobs, seed, swaps=1):
    """Yields the same list each time, changed in place."""
    rng = random.Random(seed)
    order = list(range(len(jobs.hours)))
    while True:
        yield order
        for _ in range(swaps):
            a, b = rng.sample(range(len(order)), 2)
            order[a], order[b] = order[b], order[a]


def register_jobs(**options):
    irpkit.register_problem("jobs", Jobs, **{"check": check, "generate": draw} | options)
    irpkit.register("shortest", shortest, problem="jobs")
    irpkit.register("swapping", swapping, problem="jobs")


@dataclass(frozen=True)
class House:
    x: float
    y: float
    name: str | None = None
    bins: tuple[int, ...] = ()


@dataclass(frozen=True)
class Rounds:
    """Each house is visited on one of the days. A plan has a list of houses for each day."""

    name: str
    places: tuple[House, ...]
    periods: int = 0


def check_rounds(rounds, days):
    points = [(each.x, each.y) for each in rounds.places]
    length = sum(math.dist(points[a], points[b]) for day in days for a, b in pairwise([0, *day, 0]))
    visited = {house for day in days for house in day}
    missing = [f"house {house} is left out" for house in range(1, len(points)) if house not in visited]
    return {"objective": length, "violations": missing, "lost": len(missing)}


def stops(rounds, days):
    for number, day in enumerate(days, 1):
        when = {"period": number} if rounds.periods else {}
        for house in day:
            yield {"route": f"round {number}", "place": house, "emptied": [house, 1], **when}


def town(seed, customers=6, periods=0):
    rng = random.Random(seed)
    houses = (House(rng.randint(0, 99), rng.randint(0, 99), bins=(2, 1)) for _ in range(customers + 1))
    return Rounds(f"town {seed}", tuple(houses), periods)


def halves(rounds, seed, share=0.5):
    rng = random.Random(seed)
    while True:
        order = rng.sample(range(1, len(rounds.places)), len(rounds.places) - 1)
        yield [order[: round(share * len(order))], order[round(share * len(order)) :]]


def register_rounds(**options):
    given = {"check": check_rounds, "generate": town, "stops": stops}
    irpkit.register_problem("rounds", Rounds, **given | options)
    irpkit.register("halves", halves, problem="rounds")
