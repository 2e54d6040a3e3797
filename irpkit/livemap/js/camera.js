// From an instance's coordinates to the screen and back.

import { clamp, extent } from "./scene.js";

const MARGIN = 26;

export class Camera {
  constructor() {
    this.fit();
  }

  /** Frame these grounds. A user who has zoomed in keeps the view while they are only edited. */
  aim(grounds, afresh) {
    if (afresh) this.fit();
    else if (this.centre) return;
    this.narrowing = grounds[0].narrowing;
    this.box = ["x", "y"].map((axis) => extent(grounds.flatMap((ground) => ground[axis])));
  }

  fit() {
    [this.zoom, this.centre] = [1, null];
  }

  /** The mapping for a pane of this size. `scale` is in pixels to a unit of y. */
  lens(width, height) {
    const [[west, east], [south, north]] = this.box;
    const fits = [
      (width - 2 * MARGIN) / (east - west) / this.narrowing,
      (height - 2 * MARGIN) / (north - south),
    ];
    const whole = Math.min(...fits);
    const scale = this.zoom * (whole > 0 && whole < Infinity ? whole : 1);
    const across = scale * this.narrowing;
    const [x0, y0] = this.centre ?? [(west + east) / 2, (south + north) / 2];
    return {
      width,
      height,
      scale,
      key: [width, height, scale, x0, y0].join(),
      onScreen: (x, y) => [width / 2 + (x - x0) * across, height / 2 - (y - y0) * scale],
      onGround: ([x, y]) => [x0 + (x - width / 2) / across, y0 - (y - height / 2) / scale],
    };
  }

  pan({ width, height }, right, down) {
    this.centre = this.lens(width, height).onGround([width / 2 - right, height / 2 - down]);
  }

  /** Zoom, keeping the point under `spot` where it is. */
  zoomAt(size, factor, spot = [size.width / 2, size.height / 2]) {
    const held = this.lens(size.width, size.height).onGround(spot);
    this.zoom = clamp(this.zoom * factor, 0.3, 1e5);
    const [x, y] = this.lens(size.width, size.height).onScreen(...held);
    this.pan(size, spot[0] - x, spot[1] - y);
  }
}
