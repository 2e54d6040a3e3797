"""The map's JavaScript as one module, and the page that carries it and a still picture."""

import json
import re
from html import escape
from pathlib import Path

import numpy as np

from irpkit.core.model import Instance, Solution
from irpkit.core.result import Result
from irpkit.livemap.scene import Data, ground, plan, search

IMPORT = re.compile(r'^import \{[^}]*\} from "\./(\w+\.js)";\n', re.MULTILINE)
SIDE, MOST_PERIODS, MOST_LABELS = 1000, 12, 45  # of the still picture

PAGE = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
  content="default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data:">
<link rel="icon" href="data:,">
<title>{title}</title>
<style>{style}</style>
<body class="irp-page">
<h1>{title}</h1>
<main class="irp-still">
<p>Scripts are off, so this map is still. To zoom and play, press <b>Trust HTML</b> in JupyterLab,
or open the file in a browser.</p>
{still}
</main>
<script type="application/json" id="scene">{scene}</script>
<script type="module">{script}</script>
</html>
"""


def _source(name: str) -> str:
    return (Path(__file__).with_name("js") / name).read_text("utf-8")


def script(entry: str) -> str:
    """A module joined with all that it imports, since neither a widget nor a page can fetch files."""
    texts: dict[str, str] = {}

    def visit(name: str) -> None:
        if name not in texts:
            text = _source(name)
            for other in IMPORT.findall(text):
                visit(other)
            texts[name] = IMPORT.sub("", text)

    visit(entry)
    return "\n".join(texts.values())


def style() -> str:
    return _source("map.css")


def page(instance: Instance, solution: Solution, result: Result | None) -> str:
    scene = {"grounds": [ground(instance)], "plans": [plan(instance, solution)]}
    replay = {"search": result and search(instance, result)}
    data = json.dumps(scene | replay, allow_nan=False, separators=(",", ":"))
    run = f": {result.method}, seed {result.seed}, {result.seconds:.1f} s" if result else ""
    title = escape(instance.name + run)
    picture, data = still(scene["grounds"][0], scene["plans"][0]), data.replace("<", "\\u003c")
    return PAGE.format(title=title, style=style(), still=picture, scene=data, script=script("page.js"))


def still(ground: Data, plan: Data) -> str:
    """For viewers that run no scripts: the cost, the violations, and the first periods' maps in SVG."""
    periods = sorted({route["period"] for route in plan["routes"]}) or [0]
    cost = "infinite" if plan["cost"] is None else f"{plan['cost']:,.2f}"
    notes = [f"Cost {cost}, {'in' * bool(plan['faults'])}feasible", plan.get("service"), plan["shares"]]
    notes += [*plan["violations"][:3], ground["note"]]
    if len(periods) > MOST_PERIODS:
        notes.append(f"Shown are the first {MOST_PERIODS} of {len(periods)} periods with routes")
    maps = "".join(_map(ground, plan, period) for period in periods[:MOST_PERIODS])
    return f"<p>{escape('. '.join(filter(None, notes)))}.</p><div>{maps}</div>"


def _map(ground: Data, plan: Data, period: int) -> str:
    points = np.column_stack([ground["x"], ground["y"]]) * (ground["narrowing"], -1)
    points -= points.min(axis=0)
    points = (points * SIDE / (points.max() or 1)).round().astype(int)
    spots = [f"{x} {y}" for x, y in points]
    first = len(points) - len(ground["groups"][-1]["rows"])  # the first customer's place
    dot = min(14, max(3, 130 / len(spots) ** 0.5))

    def dots(places: list[str], width: float, shape: str) -> str:
        path = "".join(f"M{spot}h0" for spot in places)
        stroke = f'stroke="currentColor" stroke-width="{width:.1f}" stroke-linecap="{shape}"'
        return f'<path d="{path}" {stroke}/>'

    palette = re.findall(r"#\w{6}", re.findall("const PALETTE = [^;]*", _source("dom.js"))[0])
    parts = [
        f'<polyline points="{" ".join(spots[place] for place in route["path"])}" fill="none" '
        f'stroke="{palette[index % len(palette)]}" stroke-width="{dot / 3:.1f}"/>'
        for index, route in enumerate(plan["routes"])
        if route["period"] == period
    ]
    parts += [dots(spots[first:], dot, "round"), dots(spots[:first], 22, "square")]
    if len(spots) <= MOST_LABELS:
        names = (row[group["fields"].index("name")] for group in ground["groups"] for row in group["rows"])
        for place, name in enumerate(names):
            number = str(place - first + 1) if place >= first else ""
            text = name or number
            x, y = points[place]
            parts.append(f'<text x="{x + 12}" y="{y - 12}">{escape(text[:24])}</text>')
    width, height = points.max(axis=0) + 100
    caption = f"<figcaption>Period {period}</figcaption>" if period else ""
    return (
        f'<figure>{caption}<svg role="img" aria-label="The routes" '
        f'viewBox="-50 -50 {width} {height}">{"".join(parts)}</svg></figure>'
    )
