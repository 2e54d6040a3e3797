// What is said of the place under the pointer.

import { make } from "./dom.js";
import { firstCustomer, levelAt, placeAt, stopsAt } from "./scene.js";
import { shown, timeShown } from "./words.js";

const TIMES = ["arrival", "start", "departure"];
const SAID_ELSEWHERE = ["name", "x", "y", "ready", "due", "opens", "closes", "history"];
const MOST_STOPS = 3;

function facts({ ground, plan, tanks, time, period }, place) {
  const [ready, due] = ground.windows[place];
  const pairs = Object.entries(placeAt(ground, place).values)
    .filter(([field, value]) => value !== null && !SAID_ELSEWHERE.includes(field))
    .map(([field, value]) => [
      field.replaceAll("_", " "),
      Array.isArray(value) ? value[period - 1] : value,
    ]);
  if (ready || due !== null) {
    pairs.push([
      "window",
      `${timeShown(ground, ready)} to ${due === null ? "any time" : timeShown(ground, due)}`,
    ]);
  }
  const lost = plan?.lost?.[place - firstCustomer(ground)];
  if (lost)
    pairs.push(["lost in this period", lost[period - 1]], ["lost in all", lost.reduce((a, b) => a + b)]);
  const tank = tanks?.[place - firstCustomer(ground)];
  return tank ? [...pairs, ["stock now", levelAt(tank, time)]] : pairs;
}

function visit({ ground, plan }, [route, position]) {
  return plan.routes[route].rows[position].flatMap((value, column) => {
    const name = plan.columns[column];
    return value === null ? [] : [[name, TIMES.includes(name) ? timeShown(ground, value) : value]];
  });
}

const listed = (pairs) => pairs.map(([name, value]) => `${name} ${shown(value ?? "")}`).join(" · ");

export function describe(view, place) {
  const { ground, routes, chosen, plan } = view;
  const stops =
    plan?.columns && place >= ground.groups[0].rows.length ? stopsAt(routes, place, chosen) : [];
  return [
    make("b", "", {}, placeAt(ground, place).label),
    make("div", "", {}, listed(facts(view, place))),
    ...stops
      .slice(0, MOST_STOPS)
      .map((stop) =>
        make("div", "", {}, make("b", "", {}, `Route ${stop[0] + 1}: `), listed(visit(view, stop))),
      ),
    stops.length > MOST_STOPS ? `and ${stops.length - MOST_STOPS} more` : "",
  ];
}
