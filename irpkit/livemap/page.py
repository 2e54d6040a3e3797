"""The map's JavaScript as one module, and the page that carries it."""

import html
import json
import re
from pathlib import Path

from irpkit.core.model import Instance, Solution
from irpkit.core.result import Result
from irpkit.livemap.scene import ground, plan, search
from irpkit.livemap.still import still

FOLDER = Path(__file__).with_name("js")
IMPORT = re.compile(r'^import \{[^}]*\} from "\./(\w+\.js)";\n', re.MULTILINE)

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


def script(entry: str) -> str:
    """A file after all that it imports. Neither a widget nor a lone page can fetch a file by its name."""
    texts: dict[str, str] = {}

    def visit(name: str) -> None:
        if name not in texts:
            text = (FOLDER / name).read_text("utf-8")
            for other in IMPORT.findall(text):
                visit(other)
            texts[name] = IMPORT.sub("", text)

    visit(entry)
    return "\n".join(texts.values())


def style() -> str:
    return (FOLDER / "map.css").read_text("utf-8")


def page(instance: Instance, solution: Solution, result: Result | None) -> str:
    scene = {"grounds": [ground(instance)], "plans": [plan(instance, solution)]}
    data = json.dumps(
        scene | {"search": result and search(instance, result)}, allow_nan=False, separators=(",", ":")
    )
    run = f": {result.method}, seed {result.seed}, {result.seconds:.1f} s" if result else ""
    title = html.escape(instance.name + run)
    picture, data = still(scene["grounds"][0], scene["plans"][0]), data.replace("<", "\\u003c")
    return PAGE.format(title=title, style=style(), still=picture, scene=data, script=script("page.js"))
