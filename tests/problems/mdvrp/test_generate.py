import pytest
from support import data

import irpkit


@pytest.mark.parametrize("number", range(12, 24))
def test_chao_instances_equal_the_real_files(number):
    assert irpkit.load(f"p{number}") == irpkit.load(data(f"cordeau/p{number}.txt"))


def test_larger_grids_continue_the_spiral():
    grid = irpkit.generate("mdvrp", style="chao", depots=25)
    assert grid.customers[:360] == irpkit.load("p21").customers
    square = {(110 * a, 110 * b) for a in range(-2, 3) for b in range(-2, 3)}
    assert {(depot.x, depot.y) for depot in grid.depots} == square


@pytest.mark.parametrize("style", ["gillett", "cordeau"])
@pytest.mark.parametrize("customers, depots, window", [(1, 1, None), (9, 5, 10), (150, 2, 40)])
def test_generated_instances_can_be_served(style, customers, depots, window):
    instance = irpkit.generate("mdvrp", style=style, customers=customers, depots=depots, window=window)
    assert (len(instance.customers), len(instance.depots)) == (customers, depots)
    assert irpkit.solve(instance, iterations=5000).feasible
