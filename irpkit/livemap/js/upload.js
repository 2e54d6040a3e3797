// The entry for the upload button. A file goes in pieces, since Jupyter drops a connection that carries over 10 MB at once.

import { make } from "./dom.js";

const PIECE = 2 ** 20; // bytes

function render({ model, el }) {
  const input = make("input", "", { type: "file", hidden: true });
  const button = make("button", "", { type: "button", onclick: () => input.click() }, "Upload a file");
  let file = null;
  const sendFrom = async (start) => {
    const about = { name: file.name, size: file.size, start };
    try {
      model.send(about, undefined, [await file.slice(start, start + PIECE).arrayBuffer()]);
    } catch (error) {
      model.send({ ...about, error: error.message });
    }
  };
  input.onchange = () => {
    [file] = input.files;
    if (file) sendFrom(0);
    input.value = ""; // or the same file could not be chosen again
  };
  model.on("msg:custom", ({ next }) => {
    if (next && file) sendFrom(next);
    else file = null;
  });
  const follow = () => (button.disabled = model.get("disabled"));
  model.on("change:disabled", follow);
  follow();
  button.className = "jupyter-widgets jupyter-button widget-button";
  el.append(button, input);
}

export default { render };
