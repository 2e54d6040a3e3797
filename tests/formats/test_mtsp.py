"""The files of the min-max multiple travelling salesman problem."""

import pytest
from support import data

import irpkit
from irpkit.experiments import best_known, published
from irpkit.formats.benchmarks import sources

TEXT = "toy EUC_2D 2\n\n 1 0 0\n 2 3 4\n 3 1 1\n 4 -6 0\nEOF\n"


def test_the_cost_is_the_longest_route_without_rounding(file):
    instance = irpkit.load(file(TEXT))
    assert (instance.problem, instance.vehicles, len(instance.customers)) == ("minmax", 2, 3)
    assert irpkit.check(instance, [[1, 3], [2]]).objective == pytest.approx(5 + 97**0.5 + 6)
    assert irpkit.solve(instance, iterations=200).objective == pytest.approx(12)  # the trip to the farthest


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("EUC_2D 2", "EUC_2D two", "line 1.*vehicles"),
        (" 3 1 1", " 3 1", "line 5"),
        (" 3 1 1\n", "", "line 5: expected place number 3, got 4"),
        (TEXT[12:], "\nEOF", "line 1: a depot and at least one customer"),
    ],
)
def test_a_damaged_file_is_refused_with_its_line(file, old, new, message):
    with pytest.raises(irpkit.InputError, match=message):
        irpkit.load(file(TEXT.replace(old, new)))


def test_a_proven_record_is_the_longest_round_trip():
    table = published("mtsp-best")
    assert len(table) == 70 and all(name in sources() for name in table.index)
    files = [path for path in data("mtsp").iterdir() if table.proven[path.stem]]
    assert files
    for instance in (irpkit.load(path.stem) for path in files):
        farthest = max(instance.distance(0, place) for place in range(len(instance.places)))
        assert 2 * farthest == pytest.approx(best_known(instance.name), abs=0.01)
