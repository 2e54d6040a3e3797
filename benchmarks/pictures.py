"""Draw the picture that opens each problem's page of the manual: python benchmarks/pictures.py"""

from pathlib import Path
from typing import Any

import irpkit
from irpkit import viz

PICTURES: dict[str, tuple[dict[str, Any], dict[str, str]]] = {  # a recipe, and the title of each view
    "mdvrp": ({"customers": 50, "depots": 3}, {"routes": "Routes"}),
    "minmax": ({"customers": 20, "vehicles": 3}, {"routes": "Routes", "gantt": "The trucks' day"}),
    "tmzt": ({"customers": 60, "supply_points": 3}, {"routes": "Legs", "timeline": "The vehicles' days"}),
    "petrol": ({"customers": 8}, {"routes": "Trips", "gantt": "The trucks' days"}),
    "irp": ({"customers": 10, "periods": 3}, {"routes": "Routes in period 2", "stocks": "Stocks"}),
    "irpsd": (
        {"customers": 8, "periods": 3, "min_drop": 10},
        {"routes": "Routes in period 2", "stocks": "Stocks"},
    ),
}

if __name__ == "__main__":
    for problem, (recipe, titles) in PICTURES.items():
        instance = irpkit.generate(problem, seed=2, **recipe)
        plan = irpkit.solve(instance, iterations=20_000).solution
        for ax, (view, title) in zip(
            viz.panels(len(titles), width=5.5, height=4.4), titles.items(), strict=True
        ):
            period = {"period": 2} if view == "routes" and "periods" in recipe else {}
            irpkit.plot(instance, plan, ax, view=view, **period).set_title(title)
        ax.figure.savefig(Path(__file__).parents[1] / "docs" / f"{problem}.png", dpi=90)
