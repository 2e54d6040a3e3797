"""The dynamic and stochastic inventory routing instances of Coelho, Cordeau and Laporte (2014)."""

from irpkit.core.errors import InputError
from irpkit.core.files import located
from irpkit.core.model import MOST_CUSTOMERS
from irpkit.formats.lines import Line, check_numbering, split_lines
from irpkit.problems.irp.model import Customer, Depot, Instance

HISTORY = 50  # periods
OTHER_VALUES = 7  # on a customer's line, besides its demands
OPENING = 100_000  # characters, which hold the first three lines even with the most periods


def is_coelho(lines: list[Line]) -> bool:
    """A customer's line is far longer than the eight values of DIMACS."""
    return len(lines) > 2 and len(lines[0].words) <= 4 and len(lines[2].words) > 12


def skim_coelho(text: str) -> None:
    """Refuse too many customers by the header, since it takes seconds just to split so long a file."""
    line_ends = text.count("\n")
    if line_ends <= MOST_CUSTOMERS:
        return
    lines = split_lines(text[:OPENING])
    if not is_coelho(lines):
        return
    header = lines[0]
    try:
        count, periods, _ = header.numbers("customers", "periods", "capacity")
    except InputError:  # another format, or a fault for the parser to name
        return
    if MOST_CUSTOMERS < count < line_ends and len(lines[2].words) == HISTORY + periods + OTHER_VALUES:
        raise header.error(f"there are {count:,.0f} customers; the limit is {MOST_CUSTOMERS:,}")


def parse_coelho(lines: list[Line], name: str) -> Instance:
    header, first, *others = lines
    count, periods, capacity = header.numbers("customers", "periods", "capacity")
    with located(f"line {header.number}"):
        periods = Instance.check_field("periods", periods)
    if len(others) != count:
        raise header.error(f"expected a depot and {count:g} customers, but {len(others) + 1} lines follow")
    check_numbering(lines[1:])
    x, y, stock, *made, holding = _values(first, periods + 5, f"{periods} productions, holding cost")
    depot = first.record(Depot, x=x, y=y, inventory=stock, production=tuple(made), holding_cost=holding)
    customers = []
    rest = f"a history of {HISTORY} demands, {periods} demands, capacity, holding cost, shortage cost"
    for line in others:
        x, y, stock, *demand, tank, holding, shortage = _values(
            line, HISTORY + periods + OTHER_VALUES, rest
        )
        values = {"x": x, "y": y, "inventory": stock, "capacity": tank, "holding_cost": holding}
        demands = {"history": demand[:HISTORY], "demand": demand[HISTORY:], "shortage_cost": shortage}
        customers.append(line.record(Customer, **values, **demands))
    settings = {"name": name, "periods": periods, "capacity": capacity, "vehicles": 1, "metric": "rounded"}
    return header.record(Instance, depot=depot, customers=customers, **settings)


def _values(line: Line, count: int, rest: str) -> list[float]:
    """The values that follow the place's number."""
    if len(line.words) != count:
        raise line.error(f"expected {count} values (number, x, y, stock, {rest}), found {len(line.words)}")
    return line.numbers(*(f"value {n}" for n in range(1, count + 1)))[1:]
