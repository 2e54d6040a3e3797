// The convergence curve, with bounds, and a paper's own quantities around it.

import { boxOf, cursor, framed, scaleOf, segment } from "./axes.js";
import { cleared, colourOf, make, stroke, within } from "./dom.js";
import { clamp, extent, lastUpTo } from "./scene.js";
import { costShown, shown } from "./words.js";

const STRIP = 16; // pixels for each quantity that is no cost

/** From a share of the slider to seconds. Plain searches gain most at once, so their time is logarithmic. */
export function clockOf({ curves, notes }, pixels = [0, 1]) {
  const [start, end] = extent(curves.flatMap(({ points, end }) => [points[0]?.[0] ?? end, end]));
  return notes?.length
    ? scaleOf([0, end], pixels)
    : scaleOf([Math.max(1e-5, Math.min(start, end / 10)), end], pixels, true);
}

const valueAt = (points, time) => points[lastUpTo(points, time + 1e-9, ([at]) => at)]?.[1];

function stairs(points, end, x, y) {
  return points.flatMap(([at, value], index) => [
    [x(at), y(value)],
    [x(points[index + 1]?.[0] ?? end), y(value)],
  ]);
}

/** Costs far above the last are cut off, so that the rest shows. */
function costRange({ curves, levels, notes = [], inPercent }) {
  const costs = notes.filter(({ kind }) => kind === "cost");
  const middle = ({ points }) => points.map(([, value]) => value).sort((a, b) => a - b)[points.length >> 1];
  const finals = curves.flatMap(({ points }) => points.at(-1)?.[1] ?? []);
  const [low, high] = extent([...finals, ...levels.map(([, value]) => value), ...costs.map(middle)]);
  const [, first] = extent([...curves, ...costs].flatMap(({ points }) => points.map(([, value]) => value)));
  const top = Math.max(high, Math.min(first, inPercent ? high + 15 : high + 0.15 * Math.abs(high)));
  const pad = 0.08 * (top - low) || 0.01 * Math.abs(top) || 1;
  return [low - (levels.length ? 3 : 1) * pad, top + pad];
}

export class Curve {
  #drawn = [];

  constructor(app) {
    const seek = (event) => {
      if (event.buttons === 1 && this.box) {
        const [left, , right] = this.box;
        app.replay(clamp((within(this.canvas, event)[0] - left) / (right - left), 0, 1));
      }
    };
    this.legend = make("div", "legend");
    this.canvas = make("canvas", "", {
      role: "img",
      ariaLabel: "Convergence",
      onpointerdown: seek,
      onpointermove: seek,
    });
    this.element = make("div", "curve", {}, this.legend, make("div", "plot", {}, this.canvas));
  }

  draw(search, share, theme) {
    this.element.hidden = !search?.curves.some(({ points }) => points.length);
    const key = [search, share, theme, this.element.clientWidth, this.element.clientHeight];
    if (this.element.hidden || key.every((part, index) => part === this.#drawn[index])) return;
    this.#drawn = key;
    const { curves, levels, notes = [] } = search;
    const moment = share < 1 ? clockOf(search).back(share) : Infinity;
    const series = [...curves, ...notes].map((each, index) => ({
      kind: "best",
      ...each,
      colour: colourOf(index),
    }));
    this.#describe(search, series, moment);
    const { pen, width, height } = cleared(this.canvas);
    const range = costRange(search);
    const counts = series.filter(({ kind }) => kind === "count");
    const box = (this.box = boxOf(pen, width, height, range[1] > 100 ? Math.round(range[1]) : 88.8888));
    const [x, floor] = [clockOf(search, [box[0], box[2]]), box[3] - STRIP * counts.length];
    const y = scaleOf(range, [floor, box[1]]);
    framed(pen, theme, box, x, y, (at) => `${shown(at)} s`);
    const inRange = (value) => clamp(y(value), -5, floor);
    const tick = ([at]) => segment(x(at), box[1], x(at), box[1] + 8);
    for (const { kind, points, colour, end = curves[0].end } of [...series].reverse()) {
      if (kind === "best") stroke(pen, [stairs(points, end, x, inRange)], colour, 2);
      if (kind === "best" && points.length === 1) {
        // A method that has one plan, at its end, draws no line.
        pen.fillStyle = colour;
        pen.fillRect(x(points[0][0]) - 3, inRange(points[0][1]) - 3, 6, 6);
      }
      if (kind === "cost") stroke(pen, [points.map(([at, value]) => [x(at), inRange(value)])], colour, 0.8);
      if (kind === "event") stroke(pen, points.map(tick), colour, 1.5);
    }
    counts.forEach(({ points, colour }, row) => {
      const [, most] = extent(points.map(([, value]) => value));
      const level = scaleOf([0, most], [floor + STRIP * (row + 1) - 1, floor + STRIP * row + 3]);
      stroke(pen, [stairs(points, curves[0].end, x, level)], colour, 1.2);
    });
    this.#mark(pen, theme, levels, y);
    if (share < 1) cursor(pen, theme, box, x(moment));
  }

  #describe({ inPercent }, series, moment) {
    const entry = ({ label, kind, points, colour }) => {
      const value = valueAt(points, moment) ?? (kind === "event" ? 0 : null);
      const exact = kind === "best" || kind === "cost" ? costShown(value) : shown(value ?? "");
      const alone = kind === "best" && points.length === 1 && series.length === 1 ? ", its only plan" : "";
      const swatch = make("i");
      swatch.style.background = colour;
      return make(
        "span",
        "",
        {},
        swatch,
        value === null ? label : `${label} ${exact}${inPercent ? "%" : ""}${alone}`,
      );
    };
    this.legend.replaceChildren(...series.map(entry));
  }

  /** The labels of lines that lie close are pushed apart, from the lowest up. */
  #mark(pen, theme, levels, y) {
    const [left, , right] = this.box;
    let free = Infinity;
    Object.assign(pen, { fillStyle: theme.ink, textAlign: "left", textBaseline: "top" });
    for (const [label, value] of [...levels].sort((a, b) => a[1] - b[1])) {
      stroke(pen, [segment(left, y(value), right, y(value))], theme.ink, 1, { dash: [4, 3], alpha: 0.7 });
      const top = free === Infinity ? y(value) + 2 : Math.min(free, y(value)) - 11;
      pen.fillText(`${label} ${costShown(value)}`, left + 3, top);
      free = top;
    }
    this.canvas.ariaLabel = [
      "Convergence",
      ...levels.map(([label, value]) => `${label} ${costShown(value)}`),
    ].join(", ");
  }
}
