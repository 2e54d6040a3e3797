// The entry for anywidget.

import { App } from "./app.js";
import { make } from "./dom.js";

const TRAITS = ["grounds", "plans", "search", "edits", "subject", "run"];
const PATIENCE = 800; // milliseconds
const BUSY =
  "The kernel is busy, most likely with other cells. This will happen when they have ended, or when you interrupt them.";

/** Python answers every message. While it runs cells it cannot, so only the browser can say why. */
function messenger(model, el) {
  const notice = make("div", "notice", { role: "status" }, BUSY);
  let timer = 0;
  model.on("msg:custom", () => {
    clearTimeout(timer);
    timer = 0;
    notice.remove();
  });
  return (message) => {
    timer ||= setTimeout(() => (el.closest(".irp-explorer") ?? el).append(notice), PATIENCE);
    model.send(message);
  };
}

function render({ model, el }) {
  const send = messenger(model, el);
  const app = new App(el, send);
  const show = () => app.show(Object.fromEntries(TRAITS.map((name) => [name, model.get(name)])));
  const onButton = ({ target }) => {
    const ours = target.closest?.(".jupyter-button") && el.closest(".irp-explorer")?.contains(target);
    if (ours && model.get("edits")) send({ do: "answer" });
  };
  el.classList.add("irp-host");
  for (const name of TRAITS) model.on(`change:${name}`, show);
  document.addEventListener("click", onButton, true);
  show();
  return () => {
    document.removeEventListener("click", onButton, true);
    app.close();
  };
}

export default { render };
