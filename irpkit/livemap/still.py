"""A plan as HTML and SVG, for viewers that run no scripts. It draws the data of `scene.py`."""

from html import escape

import numpy as np

from irpkit.livemap.scene import Data

PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#8A63D2")  # that of dom.js
SIDE, MOST_PERIODS, MOST_LABELS = 1000, 12, 45


def still(ground: Data, plan: Data) -> str:
    """The cost, the violations, and a map for each of the first periods that have routes."""
    periods = sorted({route["period"] for route in plan["routes"]}) or [0]
    cost = "infinite" if plan["cost"] is None else f"{plan['cost']:,.2f}"
    notes = [f"Cost {cost}, {'in' * bool(plan['faults'])}feasible", plan.get("service")]
    notes += [*plan["violations"][:3], ground["note"]]
    if len(periods) > MOST_PERIODS:
        notes.append(f"Shown are the first {MOST_PERIODS} of {len(periods)} periods with routes")
    maps = "".join(_map(ground, plan, period) for period in periods[:MOST_PERIODS])
    return f"<p>{escape('. '.join(filter(None, notes)))}.</p><div>{maps}</div>"


def _map(ground: Data, plan: Data, period: int) -> str:
    points = np.column_stack([ground["x"], ground["y"]]) * (ground["narrowing"], -1)
    points -= points.min(axis=0)
    points = (points * SIDE / (points.max() or 1)).round().astype(int)
    spots, first = [f"{x} {y}" for x, y in points], len(points) - len(ground["groups"][-1]["rows"])
    dot = min(14, max(3, 130 / len(spots) ** 0.5))

    def dots(places: list[str], width: float, shape: str) -> str:
        path = "".join(f"M{spot}h0" for spot in places)
        return (
            f'<path d="{path}" stroke="currentColor" stroke-width="{width:.1f}" stroke-linecap="{shape}"/>'
        )

    parts = [
        f'<polyline points="{" ".join(spots[place] for place in route["path"])}" fill="none" '
        f'stroke="{PALETTE[index % len(PALETTE)]}" stroke-width="{dot / 3:.1f}"/>'
        for index, route in enumerate(plan["routes"])
        if route["period"] == period
    ]
    parts += [dots(spots[first:], dot, "round"), dots(spots[:first], 22, "square")]
    names = (row[group["fields"].index("name")] for group in ground["groups"] for row in group["rows"])
    for place, name in enumerate(names if len(spots) <= MOST_LABELS else ()):
        text, (x, y) = name or (str(place - first + 1) if place >= first else ""), points[place]
        parts.append(f'<text x="{x + 12}" y="{y - 12}">{escape(text[:24])}</text>')
    (width, height), caption = points.max(axis=0) + 100, f"<figcaption>Period {period}</figcaption>"
    return (
        f'<figure>{caption * bool(period)}<svg role="img" aria-label="The routes" '
        f'viewBox="-50 -50 {width} {height}">{"".join(parts)}</svg></figure>'
    )
