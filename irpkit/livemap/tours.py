"""A plan of any problem as tours: the rows of its stop-by-stop table, from depot to depot."""

from itertools import accumulate, groupby, pairwise
from typing import Any

from irpkit.core.model import Instance, Solution
from irpkit.core.outside import OutsidePlan
from irpkit.problems.registry import problem_of

Tour = list[dict[str, Any]]


def first_places(instance: Instance) -> dict[str, int]:
    """For each kind of place, where it starts in `instance.places`."""
    groups = instance.groups()
    return dict(zip(groups, accumulate(map(len, groups.values()), initial=0), strict=False))


def row_at(instance: Instance, place: int) -> dict[str, Any]:
    kind, first = [start for start in first_places(instance).items() if start[1] <= place][-1]
    return {"kind": kind, "number": place - first + 1, "place": place}


def tours_of(instance: Instance, solution: Solution) -> list[Tour]:
    """Each row gains `place`. Where the table leaves out a tour's ends, they are at the first depot.

    A tour that has its start but not its end is an open route.
    """
    first, tours = first_places(instance), []
    table = problem_of(instance).stops(instance, solution)
    table = [row for row in table if row.get("tour", 0) is not None]  # the others are only lost sales
    for _, rows in groupby(table, lambda row: row.get("tour", row.get("vehicle"))):
        tour = [row | {"place": first[row["kind"]] + row["number"] - 1} for row in rows]
        depot = row_at(instance, 0) | ({"period": tour[0]["period"]} if "period" in tour[0] else {})
        if tour[0]["kind"] != "depot":
            tour.insert(0, depot)
            if tour[-1]["kind"] != "depot":
                tour.append(depot)
        tours.append(tour)
    return tours


def arcs_of(tour: Tour) -> list[tuple[int, int, int]]:
    """The period, or 0, and the two places of each arc."""
    return [(tour[0].get("period", 0), a["place"], b["place"]) for a, b in pairwise(tour)]


def without_empty_routes(solution: Solution) -> Solution:
    """The map leaves out empty routes, and the checker's messages must number routes as it does."""
    if isinstance(solution, OutsidePlan):
        return solution

    def used(route: Any) -> bool:
        return any(isinstance(field, tuple) and any(field) for field in vars(route).values())

    return solution.replace(routes=tuple(filter(used, solution.routes)))
