// The row above the map.

import { button, fill, make } from "./dom.js";
import { periodAt, routeName } from "./scene.js";
import { counted } from "./words.js";

const TOOLS = {
  stops: [
    "Drag stops",
    "Drop a stop on an arc, or on a depot for a new route; with Shift, add a further stop. Click a customer for its numbers",
  ],
  customers: ["Move", "Drag a customer to other coordinates"],
  add: ["Add", "Click where a new customer should be, and then drag it onto a route"],
};

export class Toolbar {
  constructor(app) {
    this.app = app;
    const take = (tool) => () => {
      app.state.tool = tool;
      app.redraw();
    };
    this.tools = Object.entries(TOOLS).map(([tool, [name, help]]) => [
      tool,
      button(name, name, take(tool), help),
    ]);
    const step = (direction) => () => {
      app.takeKeys();
      app.send({ do: direction });
    };
    this.undo = button("Undo", "Undo", step("undo"), "Undo (Ctrl+Z)");
    this.redo = button("Redo", "Redo", step("redo"), "Redo (Ctrl+Shift+Z)");
    this.editing = make("div", "row", {}, ...this.tools.map(([, each]) => each), this.undo, this.redo);
    const choose = () => app.choose(0, this.routes.selectedIndex ? this.routes.selectedIndex - 1 : null);
    this.routes = make("select", "", { ariaLabel: "Route", title: "Light up one route", onchange: choose });
    this.periods = make("select", "", {
      ariaLabel: "Period",
      title: "The period on show",
      onchange: () => app.seek(this.periods.selectedIndex),
    });
    const enlarge = () =>
      document.fullscreenElement ? document.exitFullscreen() : app.root.requestFullscreen();
    const parts = [this.editing, make("span", "wide"), this.periods, this.routes];
    this.element = make("div", "toolbar", {}, ...parts, button("Full screen", "Full screen", enlarge));
  }

  draw({ grounds: [ground], plans, edits }) {
    const { state, editable } = this.app;
    const routes = plans[0]?.routes ?? [];
    this.editing.hidden = !edits;
    for (const [tool, each] of this.tools)
      Object.assign(each, { ariaPressed: tool === state.tool, disabled: !editable, hidden: edits?.fixed });
    this.undo.disabled = !edits?.undo;
    this.redo.disabled = !edits?.redo;
    this.routes.hidden = plans.length > 1 || !plans[0]?.span;
    const chosen = state.chosen ? state.chosen.route + 1 : 0;
    fill(
      this.routes,
      ["All routes", ...routes.map((route, index) => routeName(ground, route, index))],
      chosen,
    );
    const counts = new Array(ground.periods).fill(0);
    if (ground.periods) for (const { period } of routes) counts[period - 1]++;
    const label = (count, index) =>
      `Period ${index + 1}${plans.length > 1 ? "" : `: ${counted(count, "route")}`}`;
    this.periods.hidden = !ground.periods || !plans[0];
    fill(this.periods, counts.map(label), periodAt(ground, state.time) - 1);
  }
}
