// Questions about what Python sent. scene.py has the shapes of a ground, a plan and a search.

export const clamp = (value, low, high) => Math.min(high, Math.max(low, value));

export function extent(values) {
  let [low, high] = [Infinity, -Infinity];
  for (const value of values) [low, high] = [Math.min(low, value), Math.max(high, value)];
  return [low, high];
}

/** The last index whose key is at most `value`, or -1. */
export function lastUpTo(items, value, key = (item) => item) {
  let [low, high] = [0, items.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (key(items[middle]) <= value) low = middle + 1;
    else high = middle;
  }
  return low - 1;
}

/** Customers are the last group of places. */
export const firstCustomer = (ground) => ground.x.length - ground.groups.at(-1).rows.length;

export function placeAt(ground, place) {
  let index = place;
  for (const { kind, fields, own, rows } of ground.groups) {
    if (index < rows.length) {
      const values = Object.fromEntries(fields.map((field, column) => [field, rows[index][column]]));
      const label = `${kind} ${index + 1}`;
      return { kind, values, own, label: values.name ? `${values.name} (${label})` : label };
    }
    index -= rows.length;
  }
  return null;
}

/** Whether a customer may be left out. */
export function isOptional(ground, place) {
  const { fields, rows } = ground.groups.at(-1);
  return (rows[place - firstCustomer(ground)]?.[fields.indexOf("prize")] ?? null) !== null;
}

/** What a route is called, with its type of vehicle where there are several. */
export function routeName({ fleet }, { type, name }, index) {
  if (name) return name.slice(0, 32);
  return `Route ${index + 1}${fleet.length > 1 ? ` (${fleet[type - 1].name.slice(0, 24)})` : ""}`;
}

/** The period on show, or 0 for a problem without periods. */
export const periodAt = (ground, time) => Math.min(ground.periods, Math.floor(time) + 1);

/** The routes of a period, each with its `index` in the plan. */
export function routesIn(plan, period) {
  return (plan?.routes ?? []).flatMap((route, index) =>
    route.period === period ? { ...route, index } : [],
  );
}

/** Each [route, position] at which these routes stop at a place, the chosen route's first. */
export function stopsAt(routes, place, chosen) {
  const stops = [];
  for (const { path, index } of routes) {
    path.forEach((each, position) => each === place && stops.push([index, position]));
  }
  return stops.sort((a, b) => (b[0] === chosen) - (a[0] === chosen));
}

/** The last stop that a truck has reached, and the share of the next arc that it has driven. */
export function progressOf({ times }, time) {
  const stop = lastUpTo(times, time, (each) => each[0]);
  if (stop < 0 || stop === times.length - 1) return [stop, 0];
  const [left, next] = [times[stop][2], times[stop + 1][0]];
  return [stop, time > left ? (time - left) / (next - left) : 0];
}

export function levelAt([times, levels], time) {
  const index = clamp(lastUpTo(times, time), 0, Math.max(0, times.length - 2));
  const share = clamp((time - times[index]) / (times[index + 1] - times[index]), 0, 1);
  return share ? levels[index] + share * (levels[index + 1] - levels[index]) : levels[index];
}
