// Elements and canvases. Text goes in as text nodes only, so a name can never become markup.

export function make(tag, className, properties = {}, ...children) {
  const element = document.createElement(tag);
  if (className) element.className = `irp-${className}`;
  element.append(...children);
  return Object.assign(element, properties);
}

export function button(text, name, onclick, title = name) {
  const element = make("button", "", { type: "button", title, onclick }, text);
  element.setAttribute("aria-label", name);
  return element;
}

export function fill(select, labels, chosen) {
  if (select.dataset.labels !== labels.join()) {
    select.dataset.labels = labels.join();
    select.replaceChildren(...labels.map((label) => new Option(label)));
  }
  select.selectedIndex = chosen;
}

/** A canvas's context, cleared, sharp on dense screens, and measured in CSS pixels. */
export function cleared(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  const ratio = window.devicePixelRatio;
  canvas.width = width * ratio;
  canvas.height = height * ratio;
  const pen = canvas.getContext("2d");
  pen.scale(ratio, ratio);
  pen.font = "10px sans-serif";
  return { pen, width, height };
}

/** The pointer's position within an element. */
export function within(element, event) {
  const { left, top } = element.getBoundingClientRect();
  return [event.clientX - left, event.clientY - top];
}

/** One stroke through several lists of points. */
export function stroke(pen, lines, colour, width = 1, { alpha = 1, dash = [] } = {}) {
  Object.assign(pen, { strokeStyle: colour, lineWidth: width, globalAlpha: alpha, lineJoin: "bevel" });
  pen.setLineDash(dash);
  pen.beginPath();
  for (const line of lines) line.forEach(([x, y], index) => (index ? pen.lineTo(x, y) : pen.moveTo(x, y)));
  pen.stroke();
  pen.globalAlpha = 1;
  pen.setLineDash([]);
}

// Okabe and Ito's palette, as in the printed figures, with a violet that shows on black for its black.
const PALETTE = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#8A63D2"];

export const colourOf = (index) => PALETTE[index % PALETTE.length];

export function themeOf(element) {
  const style = getComputedStyle(element);
  const names = ["ink", "faint", "paper", "rule", "alarm"];
  return Object.fromEntries(names.map((name) => [name, style.getPropertyValue(`--irp-${name}`).trim()]));
}
