// The entry of a saved page, which holds its scene as JSON.

import { App } from "./app.js";

document.querySelector(".irp-still").remove();
new App(document.body).show(JSON.parse(document.getElementById("scene").textContent));
