"""Instances and solutions of the inventory routing track of the 12th DIMACS challenge.

The instances of Archetti et al. (2007) differ only in that they count from 1 and give no fleet.
"""

import re
from itertools import takewhile
from typing import Any

from irpkit.core.deliveries import loses_sales
from irpkit.core.errors import InputError
from irpkit.core.machine import processor
from irpkit.core.result import Check
from irpkit.formats.lines import Line, check_numbering, text_of, text_table
from irpkit.formats.reading import Reading, Request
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
    return bool(lines) and bool(DAY.fullmatch(lines[0].text))


def parse_dimacs(lines: list[Line], name: str, asked: Request) -> Instance:
    header, reading = lines[0], asked.reading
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
        records.append(line.record(record, **dict(zip(names, values, strict=True))))
    if not fleet:
        opening = sum(place.inventory * place.holding_cost for place in records)
        reading.note(
            "Format: Archetti et al. (2007), with rounded distances. Their paper also charges the opening "
            f"stocks, which adds {opening:.2f} to every cost, and its main policy is 'order up to'"
        )
        fleet = [1 if "vehicles" in asked.settings else _fleet(name, capacity, records[1:], reading)]
    settings = {"periods": periods, "capacity": capacity, "vehicles": fleet[0], "metric": "rounded"}
    return header.record(Instance, name=name, depot=records[0], customers=records[1:], **settings)


def _fleet(name: str, capacity: float, customers: list[Customer], reading: Reading) -> int:
    """The original vehicle holds 1.5 periods' demand. Later files, such as abs1n5_2, split it evenly."""
    whole = 1.5 * sum(customer.demand[0] for customer in customers)
    shares = round(whole / max(capacity, 1))
    if shares > 1 and abs(whole / shares - capacity) <= 1 and re.search(r"abs.*\dn\d", name, re.I):
        reading.warn(
            f"the file gives no fleet; {shares} vehicles are a guess, as its capacity is 1/{shares} of the "
            "original's; vehicles= overrides it"
        )
        return shares
    reading.note("Vehicles: one, as in that paper, since the file gives no fleet; vehicles= overrides it")
    return 1


def dimacs_instance(instance: Instance) -> str:
    depot, customers = instance.depot, instance.customers
    if loses_sales(instance) or customers[0].history or isinstance(depot.production, tuple):
        lacking = "history, shortage_cost or production by period"
        raise InputError(f"the DIMACS format has no {lacking}; {OTHERS}")
    steady = all(len(set(customer.demand)) == 1 for customer in customers)
    if not steady or (instance.metric, instance.policy) != ("rounded", "maximum level"):
        raise InputError(
            "the DIMACS format needs rounded distances, the policy 'maximum level', and demands that "
            "are the same in all periods"
        )
    rows = [[0, *(getattr(depot, name) for name in DEPOT)]]
    for number, customer in enumerate(customers, 1):
        values = vars(customer) | {"demand": customer.demand[0]}
        rows.append([number, *(values[name] for name in CUSTOMER)])
    return text_table([(len(rows), instance.periods, instance.capacity, instance.vehicles), *rows])


def parse_dimacs_solution(lines: list[Line]) -> Solution:
    """Days with their routes, and then four costs, the last their total. The rest is passed over."""
    routes, period = list[Route](), 0
    for index, line in enumerate(lines):
        if line.numeric:
            return Solution(routes=tuple(routes), objective=_total(lines[index:]))
        if day := DAY.fullmatch(line.text):
            period += 1
            if day[1] != str(period):
                raise line.error(f"expected 'Day {period}'")
        elif (found := ROUTE.fullmatch(line.text)) and not STOP.sub("", found[1]).strip():
            if stops := STOP.findall(found[1]):
                customers = Line(line.number, [c for c, _ in stops]).whole_numbers("a customer")
                drops = Line(line.number, [q for _, q in stops]).numbers(*["a quantity"] * len(stops))
                routes.append(line.record(Route, period=period, customers=customers, quantities=drops))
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
    if instance.vehicles * instance.periods > 10**6:
        raise InputError("the DIMACS format has a line for each vehicle and period, here over a million")
    lines = []
    for period in range(1, instance.periods + 1):
        day = [zip(r.customers, r.quantities, strict=True) for r in solution.routes if r.period == period]
        paths = [path for stops in day if (path := "".join(f" - {c} ( {text_of(q)} )" for c, q in stops))]
        paths += [""] * (instance.vehicles - len(paths))
        lines += [f"Day {period}", *(f"Route {n}: 0{path} - 0" for n, path in enumerate(paths, 1))]
    distance, *holding = (f"{verdict.details[kind]:.2f}" for kind in COSTS)
    lines += [distance.removesuffix(".00"), *holding, f"{verdict.objective:.2f}"]
    return "\n".join([*lines, processor(), f"{seconds:.3f}"]) + "\n"
