// What the pointer and the keys do on a map: point, choose, pan, zoom, and drag stops and customers.

import { within } from "./dom.js";
import { clamp, firstCustomer, stopsAt } from "./scene.js";

const REACH = 9; // pixels within which the pointer is on a place or an arc
const DROP_REACH = 40;
const MOST_TO_GRAB = 1500; // places in sight; among more, every drag pans
const STEPS = { ArrowLeft: [40, 0], ArrowRight: [-40, 0], ArrowUp: [0, 40], ArrowDown: [0, -40] };

function placeNear({ spots, inSight }, [x, y]) {
  let [found, least] = [null, REACH];
  for (const place of inSight) {
    const distance = Math.hypot(spots[place][0] - x, spots[place][1] - y);
    if (distance < least) [found, least] = [place, distance];
  }
  return found;
}

/** The nearest arc that does not touch `avoided`. Of two that overlap, the chosen route's wins. */
function arcNear({ routes, spots, chosen }, [x, y], reach, avoided = null) {
  let [found, least] = [null, reach];
  for (const { path, index } of routes) {
    for (let stop = 0; stop + 1 < path.length; stop++) {
      const ends = [path[stop], path[stop + 1]];
      const [[ax, ay], [bx, by]] = [spots[ends[0]], spots[ends[1]]];
      const [dx, dy] = [bx - ax, by - ay];
      const share = clamp(((x - ax) * dx + (y - ay) * dy) / (dx * dx + dy * dy || 1), 0, 1);
      const distance = Math.hypot(ax + share * dx - x, ay + share * dy - y) - (index === chosen ? 2 : 0);
      if (distance < least && !ends.includes(avoided))
        [found, least] = [{ after: [index, stop], ends }, distance];
    }
  }
  return found;
}

/** Where a dragged stop would go: on a new route from a depot, past an open route's end, into an arc, or nowhere. */
function dropAt(view, place, spot) {
  const under = placeNear(view, spot);
  if (under !== null && under < view.ground.groups[0].rows.length) return { depot: under, ends: [under] };
  if (under === place) return {};
  const ending = view.routes.find(({ path }) => path.at(-1) === under);
  if (ending) return { after: [ending.index, ending.path.length - 1], ends: [under] };
  return arcNear(view, spot, DROP_REACH, place) ?? {};
}

/** Coordinates with no more digits than a pixel is worth. */
function onGround({ lens }, spot) {
  const digits = clamp(Math.ceil(Math.log10(lens.scale)), 0, 12);
  const [x, y] = lens.onGround(spot).map((value) => Number(value.toFixed(digits)));
  return { x, y };
}

export function listen(pane, app) {
  const { surface } = pane;
  const { state } = app;
  let press = null;

  function grabbed(spot) {
    const { view } = pane;
    const place = placeNear(view, spot);
    const able =
      app.editable && view.inSight.length <= MOST_TO_GRAB && (view.plan || state.tool === "customers");
    return able && place !== null && place >= firstCustomer(view.ground) ? place : null;
  }

  function click(spot) {
    const { view } = pane;
    const place = placeNear(view, spot);
    if (place === null && state.tool === "add" && app.editable) {
      app.send({ do: "add", ...onGround(view, spot) });
      return;
    }
    const customer = place !== null && place >= firstCustomer(view.ground) ? place : null;
    const stop =
      customer === null ? arcNear(view, spot, REACH)?.after : stopsAt(view.routes, place, view.chosen)[0];
    state.opened = customer;
    app.choose(pane.index, stop?.[0] ?? null);
  }

  function drop(place, spot, further) {
    const { view } = pane;
    if (state.tool === "customers") {
      app.send({ do: "change", place, values: onGround(view, spot) });
      return;
    }
    const { after, depot, ends } = dropAt(view, place, spot);
    const [origin] = further ? [] : stopsAt(view.routes, place, view.chosen);
    if (ends) app.send({ do: "reroute", place, origin, after, depot, period: view.period });
  }

  function release() {
    [press, pane.drag] = [null, null];
    app.redraw();
  }

  surface.onpointerdown = (event) => {
    if (event.button) return;
    const spot = within(surface, event);
    surface.setPointerCapture(event.pointerId);
    surface.focus({ preventScroll: true });
    press = { spot, place: grabbed(spot), moved: false };
  };
  surface.onpointermove = (event) => {
    const spot = within(surface, event);
    pane.pointed = press ? null : placeNear(pane.view, spot);
    if (press) {
      const [right, down] = [spot[0] - press.spot[0], spot[1] - press.spot[1]];
      press.moved ||= Math.hypot(right, down) > 3;
      if (press.moved && press.place === null) {
        pane.camera.pan(pane.view.lens, right, down);
        press.spot = spot;
      } else if (press.moved) {
        pane.drag = { spot, ...(state.tool !== "customers" ? dropAt(pane.view, press.place, spot) : {}) };
      }
    } else {
      const adding = state.tool === "add" && app.editable;
      surface.style.cursor = grabbed(spot) !== null ? "grab" : adding ? "crosshair" : "";
    }
    app.redraw();
  };
  surface.onpointerup = (event) => {
    if (press && !press.moved) click(press.spot);
    else if (pane.drag) drop(press.place, within(surface, event), event.shiftKey);
    release();
  };
  surface.onpointercancel = release;
  surface.onpointerleave = () => {
    pane.pointed = null;
    app.redraw();
  };
  surface.onkeydown = (event) => {
    if (event.key === "Escape") release();
    else if (event.key in STEPS) pane.camera.pan(pane.view.lens, ...STEPS[event.key]);
    else return;
    event.preventDefault();
    app.redraw();
  };
  // In a notebook the wheel scrolls past the map, until that has been clicked.
  surface.addEventListener(
    "wheel",
    (event) => {
      if (app.inNotebook && !event.ctrlKey && document.activeElement !== surface) return;
      event.preventDefault();
      const pixels = clamp(event.deltaY * (event.deltaMode ? 30 : 1), -200, 200);
      pane.camera.zoomAt(pane.view.lens, Math.exp(-pixels / 400), within(surface, event));
      app.redraw();
    },
    { passive: false },
  );
}
