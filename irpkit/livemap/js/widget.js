// The entry for anywidget.

import { App } from "./app.js";
import { make } from "./dom.js";

const TRAITS = ["grounds", "plans", "search", "edits", "subject", "run"];
const PATIENCE = 800; // milliseconds
const BUSY =
  "The kernel is busy, most likely with other cells. This will happen when they have ended, or when you interrupt them.";
const LOST = "The kernel behind this output has ended or was restarted. Run the cell again.";

/** Python answers every message. While it runs cells it cannot, so only the browser can say why. */
function messenger(model, el) {
  const notice = make("div", "notice", { role: "status" });
  const kernel = model.widget_manager?.kernel;
  let timer = 0;
  let isLost = false;
  const explain = () => {
    notice.textContent = isLost ? LOST : BUSY;
    (el.closest(".irp-explorer") ?? el).append(notice);
  };
  const follow = (_, status) => {
    if (!["restarting", "autorestarting", "terminating", "dead"].includes(status)) return;
    isLost = true;
    explain();
  };
  if (model.get("edits")) kernel?.statusChanged.connect(follow); // the maps of Compare send nothing
  model.on("msg:custom", () => {
    clearTimeout(timer);
    timer = 0;
    notice.remove();
  });
  return (message) => {
    if (isLost) return;
    timer ||= setTimeout(explain, PATIENCE);
    model.send(message);
  };
}

/** JupyterLab does not wire up tabs that it has restored out of sight, so their clicks are passed on here. */
async function chooseTab(model, tab) {
  const tabs = await model.widget_manager.get_model(model.get("tabs"));
  tabs.set("selected_index", [...tab.parentElement.children].indexOf(tab));
  tabs.save_changes();
}

function render({ model, el }) {
  const send = messenger(model, el);
  const app = new App(el, send);
  const show = () => app.show(Object.fromEntries(TRAITS.map((name) => [name, model.get(name)])));
  const onClick = ({ target }) => {
    if (!el.closest(".irp-explorer")?.contains(target) || !model.get("tabs")) return;
    if (target.closest(".jupyter-button")) send({ do: "answer" });
    const tab = target.closest(".lm-TabBar-tab");
    if (tab) chooseTab(model, tab);
  };
  el.classList.add("irp-host");
  for (const name of TRAITS) model.on(`change:${name}`, show);
  document.addEventListener("click", onClick, true);
  show();
  return () => {
    document.removeEventListener("click", onClick, true);
    app.close();
  };
}

export default { render };
