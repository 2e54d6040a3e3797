"""Files of the min-max multiple travelling salesman problem (mTSP), which is minmax without tanks."""

from irpkit.core.model import Place
from irpkit.formats.lines import Line, check_numbering
from irpkit.problems.minmax.model import Customer, Instance


def is_mtsp(lines: list[Line]) -> bool:
    """The first line is like `rat783 EUC_2D 5`."""
    words = lines[0].words if lines else []
    return len(words) == 3 and words[1].upper() == "EUC_2D"


def parse_mtsp(lines: list[Line], name: str) -> Instance:
    """The first place is the depot. Distances are not rounded, and a unit of them takes an hour."""
    header, *rows = lines[:-1] if lines[-1].text.upper() == "EOF" else lines
    (vehicles,) = Line(header.number, header.words[2:]).whole_numbers("the number of vehicles")
    if len(rows) < 2:
        raise header.error("a depot and at least one customer must follow")
    check_numbering(rows)
    places: list[Place] = []
    for row in rows:
        _, x, y = row.numbers("number", "x", "y")
        places.append(row.record(Customer if places else Place, x=x, y=y))
    depot, *customers = places
    return header.record(Instance, name=name, vehicles=vehicles, speed=1, depot=depot, customers=customers)
