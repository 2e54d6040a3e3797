"""Solomon's instances with time windows, and solutions as CVRPLIB publishes them."""

import re

from irpkit.core.errors import InputError
from irpkit.core.files import located
from irpkit.formats.lines import Line
from irpkit.problems.mdvrp.model import Customer, Depot, Instance, Route, Solution

COLUMNS = ("number", "x", "y", "demand", "ready time", "due date", "service time")
ROUTE = re.compile(r"route\s*#?\s*\d+\s*:", re.IGNORECASE)


def vehicle_heading(lines: list[Line]) -> int | None:
    """The index of the line VEHICLE, which marks the format."""
    return next((i for i, line in enumerate(lines[:5]) if " ".join(line.words).upper() == "VEHICLE"), None)


def parse_solomon(lines: list[Line], name: str) -> Instance:
    """Distances are truncated to one decimal, as in the published shortest solutions."""
    start = vehicle_heading(lines) or 0
    headings = ("VEHICLE", "NUMBER", "CUST")
    rows = [line for line in lines[start:] if not line.words[0].upper().startswith(headings)]
    if len(rows) < 3:
        raise InputError("expected the fleet, the depot and a customer; the file is cut short")
    vehicles, capacity = rows[0].numbers("vehicles", "capacity")
    places = []
    for expected, line in enumerate(rows[1:]):
        number, x, y, demand, ready, due, service = line.numbers(*COLUMNS)
        if number != expected:
            raise line.error(f"expected customer number {expected}, got {number:g}")
        with located(line.place):
            places.append(Customer(x=x, y=y, demand=demand, service=service, ready=ready, due=due))
    home, *customers = places
    if home.demand or home.ready or home.service or not home.due:
        raise rows[1].error("the depot needs a due date, and demand, ready and service times of 0")
    with located(rows[0].place):
        return Instance(
            name=" ".join(lines[0].words) if start else name,
            metric="truncated",
            capacity=capacity,
            horizon=home.due,
            depots=(Depot.from_dict({"x": home.x, "y": home.y, "vehicles": vehicles}),),
            customers=tuple(customers),
        )


def parse_solomon_solution(lines: list[Line]) -> Solution:
    """Lines `Route #1: 5 3 7` and `Cost 827.3`. Other lines, such as a title, are passed over."""
    routes, cost = [], None
    for line in lines:
        text = " ".join(line.words)
        if found := ROUTE.match(text):
            stops = Line(line.number, text[found.end() :].split()).whole_numbers("a customer")
            with located(line.place):
                routes.append(Route(depot=1, customers=tuple(stops)))
        elif text.lower().startswith("cost"):
            (cost,) = Line(line.number, text[4:].lstrip(" :").split()).numbers("cost")
        elif line.numeric or text.lower().startswith("route"):
            raise line.error("expected a line like 'Route #1: 5 3 7'")
    return Solution(routes=tuple(routes), objective=cost)
