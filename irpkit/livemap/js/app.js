// The live map: what is on show, and the parts that draw it.

import { Camera } from "./camera.js";
import { cardOf } from "./card.js";
import { Curve, clockOf } from "./curve.js";
import { make, themeOf } from "./dom.js";
import { Pane } from "./pane.js";
import { Player } from "./player.js";
import { clamp, extent, lastUpTo, periodAt } from "./scene.js";
import { Schedule } from "./schedule.js";
import { Toolbar } from "./toolbar.js";
import { shown, timeShown } from "./words.js";

export class App {
  // `time` is the day's, `replayed` a share of the search, and `opened` the customer with a card.
  state = { time: 0, replayed: 1, chosen: null, opened: null, tool: "stops" };
  scene = { grounds: [], plans: [] };
  #panes = [];
  #cameras = [new Camera(), new Camera()];
  #card = { element: make("div", "card"), key: "" };
  #faults = make("div", "faults", { role: "alert" });
  #maps = make("div", "maps");
  #waiting = 0;

  /** `send` takes an edit to Python. A saved page has none. */
  constructor(element, send = null) {
    this.inNotebook = Boolean(send);
    this.send = (edit) => send({ ...edit, version: this.scene.edits.version });
    [this.toolbar, this.schedule, this.curve] = [new Toolbar(this), new Schedule(this), new Curve(this)];
    this.day = new Player("day", (share) =>
      this.seek(this.span[0] + share * (this.span[1] - this.span[0])),
    );
    this.search = new Player("search", (share) => this.replay(share));
    const side = make(
      "div",
      "side",
      {},
      this.#faults,
      this.#card.element,
      this.schedule.element,
      this.curve.element,
    );
    const players = make("div", "players", {}, this.day.element, this.search.element);
    this.root = make(
      "div",
      "map",
      {},
      this.toolbar.element,
      make("div", "body", {}, this.#maps, side),
      players,
    );
    this.root.dataset.lmSuppressShortcuts = "true"; // or JupyterLab would take the keys
    this.root.onkeydown = (event) => {
      const key = event.key.toLowerCase();
      if (!(event.ctrlKey || event.metaKey) || !["z", "y"].includes(key) || event.target.type === "text")
        return;
      event.preventDefault(); // or the browser would undo the last typing, anywhere on the page
      (event.shiftKey || key === "y" ? this.toolbar.redo : this.toolbar.undo).click();
    };
    // The style sheet gives the colours a transition, so that a change of theme is heard here.
    const restyle = () => {
      this.theme = null;
      this.redraw();
    };
    this.root.addEventListener("transitionend", restyle);
    this.observer = new ResizeObserver(restyle);
    this.observer.observe(this.#maps);
    element.append(this.root);
  }

  close() {
    this.observer.disconnect();
    this.day.pause();
    this.search.pause();
  }

  /** Keys must go on coming here when the control that had them is disabled or removed. */
  takeKeys() {
    this.#panes[0].surface.focus({ preventScroll: true });
  }

  get editable() {
    const { edits } = this.scene;
    return Boolean(edits) && !edits.locked && !edits.fixed && this.state.replayed === 1;
  }

  get opened() {
    return this.editable ? this.state.opened : null;
  }

  /** `scene.subject` changes with the instance, but not with edits; `scene.run` with each new run. */
  show(scene) {
    const [{ state }, before, { grounds, plans }] = [this, this.scene, scene];
    const afresh = scene.subject !== before.subject || !before.grounds.length;
    this.scene = scene;
    if (this.#panes.length !== grounds.length) {
      this.#panes = grounds.map((_, index) => new Pane(this, index, this.#cameras[0]));
      this.#maps.replaceChildren(...this.#panes.map((pane) => pane.element));
      this.root.classList.toggle("irp-pair", grounds.length > 1);
    }
    const shared = Boolean(plans[0]?.marked); // plans of the same places move together
    this.#panes.forEach((pane, index) => {
      pane.camera = this.#cameras[shared ? 0 : index];
      pane.camera.aim(shared ? grounds : [grounds[index]], afresh);
    });
    const spans = plans.flatMap((plan) => plan?.span ?? []);
    this.span = spans.length ? extent(spans) : [0, 0];
    if (afresh || scene.run !== before.run) {
      const busy = extent((plans[0]?.routes ?? []).map(({ period }) => period))[0];
      Object.assign(state, {
        time: busy > 0 && busy < Infinity ? busy - 1 : 0,
        chosen: null,
        opened: null,
      });
      this.day.pause();
    }
    if (!grounds[0]?.periods && state.time <= extent(before.plans.flatMap((plan) => plan?.span ?? []))[0])
      state.time = 0;
    if (spans.length) state.time = clamp(state.time, ...this.span);
    if (!plans[state.chosen?.pane]?.routes[state.chosen.route]) state.chosen = null;
    if (grounds[0]?.x.length !== before.grounds[0]?.x.length) state.opened = null;
    state.replayed = 1;
    this.search.pause();
    this.redraw();
  }

  choose(pane, route) {
    const period = this.scene.plans[pane]?.routes[route]?.period;
    if (this.state.replayed < 1) return;
    this.state.chosen = route === null ? null : { pane, route };
    if (period && period !== periodAt(this.scene.grounds[pane], this.state.time))
      this.state.time = period - 1;
    this.redraw();
  }

  seek(time) {
    const { state, scene } = this;
    const period = scene.plans[state.chosen?.pane]?.routes[state.chosen.route].period;
    if (period && period !== periodAt(scene.grounds[0], time)) state.chosen = null;
    state.time = time;
    this.redraw();
  }

  replay(share) {
    if (!this.scene.search?.frames?.length) return;
    Object.assign(this.state, { replayed: share, chosen: null });
    this.redraw();
  }

  redraw() {
    if (this.#waiting) return;
    this.#waiting = requestAnimationFrame(() => {
      this.#waiting = 0;
      if (this.#maps.clientWidth && this.#panes.length) this.#draw();
    });
  }

  #draw() {
    const { grounds, plans, search } = this.scene;
    const { time, replayed } = this.state;
    const [ground, frames] = [grounds[0], search?.frames ?? []];
    const moment = frames.length ? clockOf(search).back(replayed) : 0;
    const frame = Math.max(
      0,
      lastUpTo(frames, moment, (each) => each.time),
    );
    this.theme ??= themeOf(this.root);
    this.toolbar.draw(this.scene);
    this.#panes.forEach((pane, index) =>
      pane.draw(grounds[index], replayed < 1 ? frames[frame] : plans[index], this.theme),
    );
    const [{ view, pointed }] = this.#panes;
    this.#tell(view);
    this.schedule.element.hidden =
      grounds.length > 1 || this.opened !== null || (replayed < 1 && search.notes.length > 0);
    this.curve.draw(this.opened === null && this.#faults.hidden ? search : null, replayed, this.theme);
    if (!this.schedule.element.hidden) this.schedule.draw(view, pointed); // in the room that is left
    const [start, end] = this.span;
    const when = ground.periods
      ? `Period ${view.period} of ${ground.periods}`
      : `Day, at ${timeShown(ground, time)}`;
    this.day.seconds = clamp(4 * ground.periods, 12, 120);
    this.day.offer(end > start && replayed === 1);
    this.day.show((time - start) / (end - start || 1), when);
    this.search.offer(frames.length > 0);
    this.search.show(replayed, `Search, at ${shown(moment)} s`);
  }

  /** Errors, a lone plan's violations, and the card. That is rebuilt only after a change, so typing survives. */
  #tell(view) {
    const { edits } = this.scene;
    const { violations = [], faults = 0 } = (this.#panes.length === 1 && view.plan) || {};
    const more = faults > violations.length ? `and ${shown(faults - violations.length)} more` : "";
    const lines = [edits?.error, ...violations, more].filter(Boolean);
    this.#faults.hidden = !lines.length;
    if (this.#faults.textContent !== lines.join("")) {
      this.#faults.replaceChildren(...lines.map((line) => make("p", "", {}, line)));
    }
    const key = [this.opened, edits?.version, view.period, view.chosen].join();
    if (key !== this.#card.key && this.#card.element.contains(document.activeElement)) this.takeKeys();
    this.#card.element.hidden = this.opened === null;
    if (this.opened !== null && key !== this.#card.key)
      this.#card.element.replaceChildren(...cardOf(this, view, this.opened));
    this.#card.key = key;
  }
}
