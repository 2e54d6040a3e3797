"""Instances and solutions of the inventory routing track of the 12th DIMACS challenge.

The instances of Archetti et al. (2007) differ only in that they count from 1 and give no fleet.
"""

import re
from itertools import takewhile
from typing import Any

from irpkit.core.deliveries import loses_sales
from irpkit.core.errors import InputError
from irpkit.core.files import located
from irpkit.core.machine import processor
from irpkit.core.result import Check
from irpkit.formats.lines import Line, check_numbering, text_of
from irpkit.formats.reading import Reading
from irpkit.problems.irp.check import COSTS
from irpkit.problems.irp.model import Customer, Depot, Instance, Route, Solution

DEPOT = ("x", "y", "inventory", "production", "holding_cost")
CUSTOMER = ("x", "y", "inventory", "capacity", "min_inventory", "demand", "holding_cost")
OTHERS = "save as .json, .csv or .xlsx"
DAY = re.compile(r"day ?(\S*)", re.IGNORECASE)
ROUTE = re.compile(r"route ?\d+ ?: ?0(.*)- ?0", re.IGNORECASE)
STOP = re.compile(r" ?- ?([^\s()-]+) ?\( ?([^\s()]+) ?\) ?")


def is_dimacs(lines: list[Line]) -> bool:
    """The second line tells it from Cordeau's format, which has two numbers there."""
    return len(lines) > 1 and len(lines[0].words) <= 4 <= len(lines[1].words)


def is_dimacs_solution(lines: list[Line]) -> bool:
    return bool(lines) and bool(DAY.fullmatch(" ".join(lines[0].words)))


def parse_dimacs(lines: list[Line], name: str, reading: Reading, fleet_given: bool) -> Instance:
    header = lines[0]
    counts = ("places", "periods", "capacity", "vehicles")[: max(3, len(header.words))]
    places, periods, capacity, *fleet = header.numbers(*counts)
    if len(lines) - 1 != places:
        raise header.error(
            f"{places:g} places need as many more lines, but {len(lines) - 1} follow; "
            "the file is cut short or the count is wrong"
        )
    check_numbering(lines[1:])
    records: list[Any] = []
    for line in lines[1:]:
        record, names = (Customer, CUSTOMER) if records else (Depot, DEPOT)
        _, *values = line.numbers("number", *names)
        with located(line.place):
            records.append(record.from_dict(dict(zip(names, values, strict=True))))
    if not fleet:
        opening = sum(place.inventory * place.holding_cost for place in records)
        reading.note(
            "Format: Archetti et al. (2007), with rounded distances. Their paper also charges the opening "
            f"stocks, which adds {opening:.2f} to every cost, and its main policy is 'order up to'"
        )
        fleet = [1 if fleet_given else _fleet(name, capacity, records[1:], reading)]
    settings = {"periods": periods, "capacity": capacity, "vehicles": fleet[0], "metric": "rounded"}
    with located(header.place):
        return Instance.from_dict(settings | {"name": name, "depot": records[0], "customers": records[1:]})


def _fleet(name: str, capacity: float, customers: list[Customer], reading: Reading) -> int:
    """The original vehicle holds 1.5 periods' demand. Later files, such as abs1n5_2, split it evenly."""
    whole = 1.5 * sum(customer.demand[0] for customer in customers)
    shares = round(whole / max(capacity, 1))
    if shares > 1 and abs(whole / shares - capacity) <= 1 and re.search(r"abs.*\dn\d", name, re.I):
        reading.doubt(
            f"the file gives no fleet; {shares} vehicles are a guess, as its capacity is 1/{shares} of the "
            "original's; vehicles= overrides it"
        )
        return shares
    reading.note("Vehicles: one, as in that paper, since the file gives no fleet; vehicles= overrides it")
    return 1


def dimacs_instance(instance: Instance) -> str:
    if (
        loses_sales(instance)
        or instance.customers[0].history
        or isinstance(instance.depot.production, tuple)
    ):
        raise InputError(
            f"the DIMACS format has no history, shortage_cost or production by period; {OTHERS}"
        )
    steady = all(len(set(customer.demand)) == 1 for customer in instance.customers)
    if not steady or (instance.metric, instance.policy) != ("rounded", "maximum level"):
        raise InputError(
            "the DIMACS format needs rounded distances, the policy 'maximum level', and demands that "
            "are the same in all periods"
        )
    rows: list[Any] = [
        (len(instance.places), instance.periods, instance.capacity, instance.vehicles),
        (0, *(getattr(instance.depot, name) for name in DEPOT)),
    ]
    for number, customer in enumerate(instance.customers, 1):
        values = vars(customer) | {"demand": customer.demand[0]}
        rows.append((number, *(values[name] for name in CUSTOMER)))
    return "".join("\t".join(map(text_of, row)) + "\n" for row in rows)


def parse_dimacs_solution(lines: list[Line]) -> Solution:
    """Days with their routes, and then four costs, the last their total. The rest is passed over."""
    routes, period = list[Route](), 0
    for index, line in enumerate(lines):
        text = " ".join(line.words)
        if line.numeric:
            return Solution(routes=tuple(routes), objective=_total(lines[index:]))
        if day := DAY.fullmatch(text):
            period += 1
            if day[1] != str(period):
                raise line.error(f"expected 'Day {period}'")
        elif (found := ROUTE.fullmatch(text)) and not STOP.sub("", found[1]).strip():
            if stops := STOP.findall(found[1]):
                customers = Line(line.number, [c for c, _ in stops]).whole_numbers("a customer")
                drops = Line(line.number, [q for _, q in stops]).numbers(*["a quantity"] * len(stops))
                with located(line.place):
                    routes.append(Route(period=period, customers=tuple(customers), quantities=tuple(drops)))
        else:
            raise line.error("expected a line like 'Day 2' or 'Route 1: 0 - 5 ( 22 ) - 3 ( 40 ) - 0'")
    raise lines[-1].error("four costs must follow the last day; the file is cut short")


def _total(ending: list[Line]) -> float:
    for line in ending:
        if is_dimacs_solution([line]):
            raise line.error("a day follows the costs; a file holds one solution")
    if len(costs := list(takewhile(lambda line: line.numeric, ending[:4]))) < 4:
        raise costs[-1].error("four costs must follow the last day; the file is cut short or lacks one")
    return [line.numbers(name)[0] for line, name in zip(costs, (*COSTS, "total"), strict=True)][-1]


def refuse_shortage_costs(instance: Any) -> None:
    if loses_sales(instance):
        raise InputError(f"the DIMACS format has no line for the cost of lost sales; {OTHERS}")


def dimacs_solution(instance: Instance, solution: Solution, verdict: Check, seconds: float) -> str:
    """Every vehicle has a line in every period, used or not."""
    refuse_shortage_costs(instance)
    lines = []
    if instance.vehicles * instance.periods > 10**6:
        raise InputError(
            "the DIMACS format has a line for each vehicle and period, which is over a million"
        )
    for period in range(1, instance.periods + 1):
        day = [route for route in solution.routes if route.period == period and route.customers]
        paths = [
            "".join(f" - {c} ( {text_of(q)} )" for c, q in zip(r.customers, r.quantities, strict=True))
            for r in day
        ]
        paths += [""] * (instance.vehicles - len(day))
        lines += [f"Day {period}", *(f"Route {n}: 0{path} - 0" for n, path in enumerate(paths, 1))]
    distance, *holding = (verdict.details[kind] for kind in COSTS)
    lines += [
        f"{distance:.2f}".removesuffix(".00"),
        *(f"{cost:.2f}" for cost in (*holding, verdict.objective)),
    ]
    return "\n".join([*lines, processor(), f"{seconds:.3f}"]) + "\n"
