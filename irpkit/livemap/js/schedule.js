// The chart beside the map: a timeline of the routes, or for a problem with periods the stocks.

import { boxOf, cursor, framed, scaleOf } from "./axes.js";
import { cleared, colourOf, make, stroke, within } from "./dom.js";
import { clamp, extent, firstCustomer } from "./scene.js";
import { shown, timeShown } from "./words.js";

const THINNEST = 4; // pixels of a lane
const MOST_STOCKS = 150; // customers drawn in grey

export class Schedule {
  #onClick = () => {};

  constructor(app) {
    this.app = app;
    this.title = make("div", "title");
    this.canvas = make("canvas", "", {
      role: "img",
      onclick: (event) => this.#onClick(within(this.canvas, event)),
    });
    this.element = make("div", "schedule", {}, this.title, make("div", "plot", {}, this.canvas));
  }

  draw(view, pointed) {
    const { plan, ground } = view;
    const sheet = cleared(this.canvas);
    const hasStocks = ground.periods > 0 && ground.stocked;
    this.canvas.ariaLabel = hasStocks ? "Stocks" : "Timeline";
    this.#onClick = () => {};
    if (!plan?.span)
      this.title.textContent = plan ? "The last plan has the timeline or the stocks." : "No plan yet.";
    else if (!hasStocks && !plan.routes.length) this.title.textContent = "The plan has no routes.";
    else if (!hasStocks) this.#timeline(sheet, view);
    else if (plan.tanks) this.#stocks(sheet, view, pointed);
    else this.title.textContent = "Too many stocks to draw.";
  }

  #timeline({ pen, width, height }, { plan, ground, theme, chosen, time }) {
    const box = boxOf(pen, width, height, plan.routes.length);
    const lanes = clamp(Math.floor((box[3] - box[1]) / THINNEST), 1, plan.routes.length);
    const first = clamp((chosen ?? 0) - (lanes >> 1), 0, plan.routes.length - lanes);
    const some = lanes < plan.routes.length ? ` ${first + 1} to ${first + lanes}` : "";
    const isReload = ({ path, type }, stop) =>
      type > 0 && stop > 0 && stop < path.length - 1 && path[stop] < firstCustomer(ground);
    const hasReloads = plan.routes.some((route) => route.path.some((_, stop) => isReload(route, stop)));
    const reloading = hasReloads ? ", a tall mark is a reload" : "";
    this.title.textContent = `Routes${some}: thin is driving, thick is serving${reloading}`;
    if (ground.periods) this.title.textContent += ", by periods gone";
    const x = scaleOf(plan.span, [box[0], box[2]]);
    const y = scaleOf([first + 0.5, first + lanes + 0.5], [box[1], box[3]]);
    y.ticks = y.ticks.filter(Number.isInteger);
    framed(pen, theme, box, x, y, (at) => timeShown(ground, at));
    const thick = Math.min(12, 0.75 * (y(1) - y(0)));
    plan.routes.slice(first, first + lanes).forEach((route, lane) => {
      const { times } = route;
      const index = first + lane;
      const bar = (from, to, size) =>
        pen.fillRect(x(from), y(index + 1) - size / 2, Math.max(1, x(to) - x(from)), size);
      Object.assign(pen, {
        fillStyle: colourOf(index),
        globalAlpha: chosen === null || chosen === index ? 1 : 0.2,
      });
      times.forEach(([arrival, start, departure], stop) => {
        if (stop) bar(times[stop - 1][2], arrival, Math.max(1, thick / 4));
        bar(start, departure, thick);
      });
      pen.fillStyle = theme.ink;
      times.forEach(
        ([, start, departure], stop) => isReload(route, stop) && bar(start, departure, 1.3 * thick),
      );
    });
    cursor(pen, theme, box, x(time));
    this.#onClick = ([, down]) => {
      const route = clamp(Math.round(y.back(down)) - 1, first, first + lanes - 1);
      this.app.choose(0, route === chosen ? null : route);
    };
  }

  #stocks({ pen, width, height }, { plan, ground, theme, chosen, time }, pointed) {
    const { tanks } = plan;
    const [low, high] = extent(tanks.flatMap(([, levels]) => levels));
    const box = boxOf(pen, width, height, -Math.ceil(high));
    const [x, y] = [
      scaleOf(plan.span, [box[0], box[2]]),
      scaleOf([Math.min(0, low), high], [box[3], box[1]]),
    ];
    x.ticks = x.ticks.filter(Number.isInteger);
    framed(pen, theme, box, x, y);
    const line = ([times, levels]) => times.map((at, corner) => [x(at), y(levels[corner])]);
    const linesAt = (places) =>
      places.flatMap((place) =>
        tanks[place - firstCustomer(ground)]?.length ? [line(tanks[place - firstCustomer(ground)])] : [],
      );
    const every = Math.ceil(tanks.length / MOST_STOCKS);
    const whose =
      chosen === null
        ? every > 1
          ? `one customer in ${shown(every)}`
          : "each customer"
        : `route ${chosen + 1}'s customers`;
    this.title.textContent = `Stock of ${whose}, by periods gone`;
    const sample = tanks.filter((_, index) => index % every === 0);
    stroke(pen, sample.map(line), theme.faint, 0.7, { alpha: chosen === null ? 0.5 : 0.2 });
    if (chosen !== null) stroke(pen, linesAt(plan.routes[chosen].path), colourOf(chosen), 1.3);
    if (pointed !== null) stroke(pen, linesAt([pointed]), theme.ink, 2.2);
    cursor(pen, theme, box, x(time));
    this.#onClick = ([across]) => this.app.seek(clamp(x.back(across), ...plan.span));
  }
}
