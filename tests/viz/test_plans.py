import pytest
from matplotlib.figure import Figure

import irpkit
from irpkit.problems.registry import PROBLEMS
from irpkit.viz.plans import views


@pytest.mark.parametrize("problem, view", [(p, v) for p in PROBLEMS for v in views(p)])
def test_every_view_draws_on_the_given_axes_and_keeps_names_as_text(problem, view):
    instance = irpkit.generate(problem, customers=7)
    first = instance.customers[0].replace(name=r"$\oops$")
    instance = instance.replace(name="$x_ $", customers=[first, *instance.customers[1:]])
    result, ax = irpkit.solve(instance, iterations=300), Figure().subplots()
    assert irpkit.plot(instance, result.solution, ax=ax, view=view) is ax
    ax.figure.draw_without_rendering()  # would fail on a name read as mathematics
    assert f"{result.objective:,.2f}" in ax.get_title() and ax.get_xlabel()


def test_a_plan_for_another_instance_is_refused():
    with pytest.raises(irpkit.InputError, match="not for p12"):
        irpkit.plot(irpkit.load("p12"), [{"depot": 1, "customers": [81]}])


def test_shared_links_are_drawn_against_a_plan_in_any_form():
    """A plan shares all its links with itself: here one in the first route, and two in the second."""
    instance, routes = irpkit.generate("mdvrp", customers=5, depots=1), [[1, 2], [3, 4, 5]]
    ax = irpkit.plot(instance, routes, view="links", other=routes)
    assert len(ax.collections[-1].get_segments()) == 3
