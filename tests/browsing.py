"""A small town, and how to work its map in JupyterLab."""

from contextlib import suppress

import nbformat
from playwright.sync_api import TimeoutError as BrowserTimeout
from playwright.sync_api import expect

from irpkit.problems import mdvrp

POINTS = [(10, 0), (10, 10), (0, 10), (-10, 0), (-10, -10), (0, -10)]  # with the depot, two squares
NAME = "</script><img src=x onerror=alert(1)> $a$"
TOWN = mdvrp.Instance(
    capacity=9,
    depots=[{"x": 0, "y": 0, "vehicles": 3}],
    customers=[
        {"x": x, "y": y, "demand": 3, "due": 99, "name": NAME * (x == y == 10) or None} for x, y in POINTS
    ],
    name=NAME,
)
SQUARES = [[1, 2, 3], [4, 5, 6]]
PLAN = [{"depot": 1, "customers": square} for square in SQUARES]


class Map:
    """Works a map of POINTS as a user would. It fills its pane, but for a margin of 26 pixels."""

    def __init__(self, root):
        self.root, self.mouse = root, root.page.mouse
        self.heading, self.surface = root.locator(".irp-heading"), root.get_by_role("img", name="Map")
        self.tooltip, self.faults = root.get_by_role("tooltip"), root.get_by_role("alert")

    def spot(self, x, y):
        self.root.scroll_into_view_if_needed()
        box = self.surface.bounding_box()
        scale = (min(box["width"], box["height"]) - 52) / 20
        return box["x"] + box["width"] / 2 + scale * x, box["y"] + box["height"] / 2 - scale * y

    def point(self, x, y):
        self.mouse.move(*self.spot(x, y), steps=2)

    def drag(self, start, end):
        self.point(*start)
        self.mouse.down()
        self.point(*end)
        self.mouse.up()

    def press(self, name):
        self.root.get_by_role("button", name=name, exact=True).click()

    def slide(self, name, share):
        self.root.get_by_role("slider", name=name).fill(str(share))

    def pixels(self, canvas):
        return canvas.evaluate("c => new Promise(done => requestAnimationFrame(() => done(c.toDataURL())))")

    def opaque_at(self, x, y):
        """Whether something moves there."""
        box, (left, top) = self.surface.bounding_box(), self.spot(x, y)
        alpha = "c.getContext('2d').getImageData(...at, 1, 1).data[3]"
        read = f"(c, at) => new Promise(done => requestAnimationFrame(() => done({alpha})))"
        return self.surface.evaluate(read, [round(left - box["x"]), round(top - box["y"])]) > 0

    def plays(self):
        before = self.pixels(self.surface)
        self.press("Play the day")
        self.root.page.wait_for_function(
            "s => s.value > 0.03", arg=self.root.get_by_role("slider", name="day").element_handle()
        )
        self.press("Play the day")
        return self.pixels(self.surface) != before


def opened(page, lab, folder, *sources):
    """A notebook of these cells, of which the first has been run and shows a map."""
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"}}
    cells = [nbformat.v4.new_code_cell(source) for source in sources]
    nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata=kernel), folder / "try.ipynb")
    page.goto(lab("try.ipynb"))
    for _ in range(4):  # a busy JupyterLab can lose a key that comes while it is still starting
        expect(page.locator("#jp-main-statusbar")).to_contain_text("(ipykernel) | Idle")
        run_cell(page, 0)
        with suppress(BrowserTimeout):
            page.locator(".irp-heading").first.wait_for(timeout=30_000)
            break
        page.reload()
    return Map(page.locator(".irp-map").first)


def run_cell(page, index):
    cell = page.locator(".jp-Cell").nth(index)
    if not cell.locator(".cm-content").count():  # JupyterLab 4.2 empties the cells far below the screen
        page.locator(".jp-WindowedPanel-outer").evaluate("panel => panel.scrollTo(0, panel.scrollHeight)")
    cell.locator(".cm-content").click()
    page.keyboard.press("Control+Enter")
    return cell
