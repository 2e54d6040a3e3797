"""The instances of the challenge on which we report."""

from itertools import product

from irpkit.core.errors import unknown


def benchmark_sample(name: str) -> list[str]:
    """Names from the "small" or the "large" set: one for each size, horizon, holding cost and fleet.

    The small ones use the layouts 3 and 4 in turn, and the large ones also 6 to 9. `search` was tuned on
    1 and 2.
    """
    if name not in ("small", "large"):
        raise unknown("set", name, ["small", "large"])
    small = name == "small"
    layouts, sizes = ((3, 4), range(5, 51, 5)) if small else ((3, 4, 6, 7, 8, 9), (50, 100, 200))
    kinds = ("H3", "L3", "H6", "L6") if small else ("H", "L")
    names = []
    for (i, size), (j, kind), fleet in product(enumerate(sizes), enumerate(kinds), range(2, 6)):
        layout = layouts[(i + 3 * j + fleet) % len(layouts)]
        names.append(f"{name[0].upper()}_abs{layout}n{size}_{fleet}_{kind}")
    return names
