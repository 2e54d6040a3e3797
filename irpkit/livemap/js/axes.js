// What the charts share: scales, ticks and a frame.

import { stroke } from "./dom.js";
import { shown } from "./words.js";

export const segment = (x1, y1, x2, y2) => [
  [x1, y1],
  [x2, y2],
];

/** A function from values to pixels, with `back` for its inverse and round `ticks`. */
export function scaleOf([low, top], [from, to], logarithmic = false) {
  const high = top > low ? top : low + (Math.abs(low) || 1) / 100;
  const [warp, unwarp] = logarithmic ? [Math.log10, (power) => 10 ** power] : [Number, Number];
  const slope = (to - from) / (warp(high) - warp(low));
  const scale = (value) => from + slope * (warp(value) - warp(low));
  scale.back = (pixel) => unwarp(warp(low) + (pixel - from) / slope);
  const rough = Math.abs((to > from ? 45 : 24) / slope);
  const power = 10 ** Math.floor(Math.log10(rough));
  const even = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  scale.step = logarithmic ? Math.ceil(rough) : even;
  scale.ticks = [];
  for (
    let n = Math.ceil(warp(low) / scale.step);
    n * scale.step <= warp(high) && scale.ticks.length < 40;
    n++
  ) {
    scale.ticks.push(unwarp(n * scale.step));
  }
  return scale;
}

/** Draw a grid with labels, and clip to it. `box` is [left, top, right, bottom]. */
export function framed(pen, theme, box, x, y, xShown = shown) {
  const [left, top, right, bottom] = box;
  const grid = [
    ...x.ticks.map((at) => segment(x(at), top, x(at), bottom)),
    ...y.ticks.map((at) => segment(left, y(at), right, y(at))),
  ];
  stroke(pen, grid, theme.rule, 1, { alpha: 0.6 });
  Object.assign(pen, { fillStyle: theme.faint, textAlign: "center", textBaseline: "top" });
  for (const at of x.ticks) pen.fillText(xShown(at), x(at), bottom + 3);
  Object.assign(pen, { textAlign: "right", textBaseline: "middle" });
  for (const at of y.ticks)
    pen.fillText(at.toLocaleString("en", { maximumSignificantDigits: 9 }), left - 3, y(at));
  pen.beginPath();
  pen.rect(left, top, right - left, bottom - top);
  pen.clip();
}

/** A chart's box, with room at the left for values up to this one. */
export const boxOf = (pen, width, height, widest) => [
  pen.measureText(shown(widest)).width + 9,
  4,
  width - 12,
  height - 15,
];

export function cursor(pen, theme, [, top, , bottom], at) {
  stroke(pen, [segment(at, top, at, bottom)], theme.ink, 1);
}
