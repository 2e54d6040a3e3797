// A slider from 0 to 1 that can play itself.

import { button, make } from "./dom.js";

export class Player {
  #frame = 0;
  #share = 0;
  seconds = 12; // that playing it through takes

  constructor(name, move) {
    this.move = move;
    this.button = button("▶", `Play the ${name}`, () => (this.#frame ? this.pause() : this.#play()));
    const oninput = () => {
      this.pause();
      move(Number(this.slider.value));
    };
    this.slider = make("input", "wide", {
      type: "range",
      min: 0,
      max: 1,
      step: 0.001,
      ariaLabel: name,
      title: `Go to a moment of the ${name}`,
      oninput,
    });
    this.readout = make("output");
    this.element = make("div", "player", {}, this.button, this.slider, this.readout);
  }

  show(share, text) {
    this.#share = this.slider.value = share;
    this.readout.textContent = text;
  }

  /** Hide it, where there is nothing to play, without moving the map. */
  offer(useful) {
    this.element.style.visibility = useful ? "" : "hidden";
    if (!useful) this.pause();
  }

  pause() {
    cancelAnimationFrame(this.#frame);
    [this.#frame, this.button.textContent] = [0, "▶"];
  }

  #play() {
    const [from, began] = [this.#share < 1 ? this.#share : 0, performance.now()];
    const advance = () => {
      const share = Math.min(1, from + (performance.now() - began) / 1000 / this.seconds);
      this.#frame = requestAnimationFrame(advance);
      this.move(share);
      if (share === 1) this.pause();
    };
    this.button.textContent = "❚❚";
    advance();
  }
}
