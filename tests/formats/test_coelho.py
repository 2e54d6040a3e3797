import pytest
from support import data

import irpkit
from irpkit.experiments import best_known, published
from irpkit.formats.benchmarks import sources

PAST = " ".join(map(str, range(1, 51)))
TEXT = f"2 2 30\n0 0 0 20 7 9 0.5\n1 3 4 5 {PAST} 4 6 12 0.25 8\n2 6 8 1 {PAST} 2 3 10 1 20\n"


def test_the_columns(file):
    """Without deliveries the depot holds 27 and 36, customer 1 holds 1 and loses 5, and 2 loses 4."""
    instance = irpkit.load(file(TEXT))
    first = instance.customers[0]
    assert (instance.vehicles, instance.capacity, instance.metric) == (1, 30, "rounded")
    assert (first.history, first.demand, first.capacity) == (tuple(range(1, 51)), (4, 6), 12)
    assert irpkit.check(instance, []).objective == 0.5 * (27 + 36) + 0.25 + 8 * 5 + 20 * 4


@pytest.mark.parametrize(
    "old, new, words",
    [
        ("2 2 30", "3 2 30", "line 1: expected a depot and 3 customers, but 3 lines follow"),
        ("2 2 30", "2 0 30", "line 1: periods: expected at least 1"),
        ("7 9 0.5", "7 0.5", "line 2: expected 7 values .*2 productions.*found 6"),
        (" 50 2 3", " 2 3", "line 4: expected 59 values .*a history of 50.*found 58"),
        (" 50 4", " -50 4", r"line 3: history\[50\]: expected at least 0"),
    ],
)
def test_a_damaged_file(file, old, new, words):
    with pytest.raises(irpkit.InputError, match=f"sample: {words}"):
        irpkit.load(file(TEXT.replace(old, new)))


def test_too_many_customers_are_refused_before_the_file_is_split(file, monkeypatch):
    monkeypatch.setattr("irpkit.formats.coelho.MOST_CUSTOMERS", 2)
    assert len(irpkit.load(file(TEXT)).customers) == 2
    with pytest.raises(irpkit.InputError, match="expected a depot and 9 customers"):
        irpkit.load(file(TEXT.replace("2 2 30", "9 2 30")))
    monkeypatch.setattr("irpkit.formats.coelho.MOST_CUSTOMERS", 1)
    monkeypatch.delattr("irpkit.formats.loading.split_lines")
    with pytest.raises(irpkit.InputError, match="sample: line 1: there are 2 customers; the limit is 1"):
        irpkit.load(file(TEXT.rstrip()))


def test_the_published_cost_of_a_first_period_without_deliveries():
    data("dirp")
    whole = irpkit.load("dirp-5-5-1")
    customers = [customer.replace(demand=customer.demand[:1]) for customer in whole.customers]
    depot = whole.depot.replace(production=whole.depot.production[:1])
    first = whole.replace(periods=1, depot=depot, customers=customers)
    assert irpkit.check(first, []).objective == pytest.approx(34.27)


def test_sets_with_the_same_file_names_stay_apart(tmp_path, monkeypatch):
    folder = tmp_path / "dirp/seasonal"
    folder.mkdir(parents=True)
    (folder / "dirp-5-5-1.dat").write_text(TEXT)
    monkeypatch.setenv("IRPKIT_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("IRPKIT_DATA", str(tmp_path))
    monkeypatch.chdir(folder)
    assert irpkit.load("dirp-5-5-1.dat") == irpkit.load("DIRP-5-5-1-Seasonal")
    assert irpkit.load("dirp-5-5-1.dat").name == "dirp-5-5-1-seasonal"
    for root in (tmp_path, folder):
        monkeypatch.setenv("IRPKIT_DATA", str(root))
        for name in ("dirp-5-5-1", "dirp-5-5-1-correlated"):
            with pytest.raises(irpkit.MissingDataError, match=f"^{name} is not on this machine"):
                irpkit.load(name, download=False)


def test_the_policies_costs_are_no_records():
    table = published("dirp")
    assert len(table) == 150 and "second-hand" in table.attrs["source"]
    assert all(
        name + kind in sources() for name in table.index for kind in ("", "-seasonal", "-correlated")
    )
    assert best_known("dirp-5-5-1") == pytest.approx(float("nan"), nan_ok=True)
