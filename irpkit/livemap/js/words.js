// Numbers and times as people read them.

const SHORT = new Intl.NumberFormat("en", { maximumFractionDigits: 2 });
const SMALL = new Intl.NumberFormat("en", { maximumSignificantDigits: 3 });
const MONEY = new Intl.NumberFormat("en", { minimumFractionDigits: 2, maximumFractionDigits: 2 });

export function shown(value) {
  if (Array.isArray(value)) return value.map(shown).join("; ");
  if (typeof value === "object") {
    return Object.entries(value)
      .map(([key, item]) => `${key} ${shown(item)}`)
      .join("; ");
  }
  if (typeof value !== "number") return value;
  return Math.abs(value) < 1e-9 ? "0" : (Math.abs(value) < 1 ? SMALL : SHORT).format(value);
}

export const costShown = (cost) => (cost === null ? "infinite" : MONEY.format(cost));

export function timeShown(ground, time) {
  if (!ground.hours) return shown(time);
  const minutes = Math.round(60 * time);
  return `${Math.floor(minutes / 60)}:${String(minutes % 60).padStart(2, "0")}`;
}

export const counted = (count, noun) => `${shown(count)} ${noun}${count === 1 ? "" : "s"}`;
