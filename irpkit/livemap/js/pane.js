// One map, with its heading, its zoom buttons and its tooltip.

import { button, make } from "./dom.js";
import { listen } from "./gestures.js";
import { paintGround, paintMotion } from "./painting.js";
import { clamp, isOptional, periodAt, routesIn } from "./scene.js";
import { describe } from "./tooltip.js";
import { costShown, counted, shown } from "./words.js";

export class Pane {
  pointed = null;
  drag = null;
  #painted = [];

  constructor(app, index, camera) {
    Object.assign(this, { app, index, camera });
    const steer = (action) => () => {
      action(this.camera);
      app.redraw();
    };
    const zoom = (factor) => steer((camera) => camera.zoomAt(this.view.lens, factor));
    const zooming = [
      button("+", "Zoom in", zoom(1.6), "Zoom in; or click the map and scroll"),
      button("−", "Zoom out", zoom(1 / 1.6)),
      button(
        "Fit",
        "Fit",
        steer((camera) => camera.fit()),
        "Show every place",
      ),
    ];
    this.below = make("canvas");
    this.surface = make("canvas", "surface", { tabIndex: 0, role: "img", ariaLabel: "Map" });
    this.heading = make("div", "heading", { role: "status" });
    this.note = make("div", "note");
    this.tooltip = make("div", "tooltip", { role: "tooltip", hidden: true });
    const parts = [this.below, this.surface, this.heading, this.note, make("div", "zoom", {}, ...zooming)];
    this.element = make("div", "pane", {}, ...parts, this.tooltip);
    listen(this, app);
  }

  draw(ground, plan, theme) {
    const { time, chosen, tool } = this.app.state;
    const lens = this.camera.lens(this.surface.clientWidth, this.surface.clientHeight);
    const period = periodAt(ground, time);
    const underway = Boolean(plan?.span) && time > (period ? period - 1 : plan.span[0]);
    const route = chosen?.pane === this.index ? chosen.route : null;
    const key = [ground, plan, theme, lens.key, period, underway, route, tool];
    if (key.some((part, index) => part !== this.#painted[index])) {
      const spots = ground.x.map((x, place) => lens.onScreen(x, ground.y[place]));
      const seen = ([x, y]) => x > -9 && y > -9 && x < lens.width + 9 && y < lens.height + 9;
      const inSight = [...spots.keys()].filter((place) => seen(spots[place]));
      const routes = routesIn(plan, period);
      this.view = { ground, plan, theme, lens, period, underway, chosen: route, spots, inSight, routes };
      this.view.tanks = plan?.tanks;
      paintGround(this.below, this.view);
      this.#caption();
      this.#painted = key;
    }
    this.view.time = time;
    paintMotion(this.surface, this.view, { pointed: this.pointed ?? this.app.opened, drag: this.drag });
    this.#point();
  }

  #caption() {
    const { ground, plan, period, routes, inSight } = this.view;
    const verdict = plan?.faults
      ? `, ${counted(plan.faults, "violation")}`
      : plan?.span
        ? ", feasible"
        : "";
    const cost = plan ? `Cost ${costShown(plan.cost)}${verdict}` : ground.name;
    this.heading.textContent = [plan?.title, cost, plan?.service].filter(Boolean).join(". ");
    this.heading.title = this.heading.textContent;
    this.heading.classList.toggle("irp-alarm", Boolean(plan?.faults));
    const marks = plan?.marked && `Shaded: ${counted(plan.marked.length, plan.gone ? "new arc" : "arc")}`;
    const legend =
      marks &&
      (plan.gone ? `${marks}. Dashed: ${shown(plan.gone.length)} gone` : `${marks} that the other lacks`);
    const losing = plan?.tanks && plan.lost?.some((own) => own[period - 1] > 1e-9);
    const rings = losing && "Ringed: loses sales in this period";
    const visited = new Set(routes.flatMap((route) => route.path));
    const leftOut = plan && inSight.some((place) => !visited.has(place) && isOptional(ground, place));
    const placing = ground.timed && this.app.state.tool !== "stops";
    const notes = [
      ground.note,
      plan?.shares,
      legend,
      rings,
      leftOut && "Hollow: left out",
      placing && "A new or moved customer gets estimated travel times",
    ];
    this.note.textContent = notes.filter(Boolean).join(". ");
    this.note.title = this.note.textContent;
  }

  #point() {
    const { tooltip, view } = this;
    const spot = view.spots[this.pointed];
    tooltip.hidden = !spot;
    if (!spot) return;
    tooltip.replaceChildren(...describe(view, this.pointed));
    const { offsetWidth: width, offsetHeight: height } = tooltip;
    const top =
      spot[1] + 14 + height < view.lens.height ? spot[1] + 14 : Math.max(0, spot[1] - 14 - height);
    tooltip.style.translate = `${clamp(spot[0] - width / 2, 0, view.lens.width - width)}px ${top}px`;
  }
}
