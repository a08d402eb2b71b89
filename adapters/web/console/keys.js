// Keyboard shortcuts. Each presses a control that Tab also reaches.

import { ask } from "./dialog.js";
import { byId, h } from "./dom.js";
import { select } from "./store.js";

const press = (id) => () => byId(id).click();

const SHORTCUTS = {
  "/": [
    "Find by name",
    () => document.querySelector(":is(main, .page):not([hidden]) [type=search]")?.focus(),
  ],
  m: ["Go to the map; arrow keys then pan it", () => byId("map").focus()],
  "+": ["Zoom in", press("zoom-in")],
  "-": ["Zoom out", press("zoom-out")],
  0: ["Fit the map", press("zoom-fit")],
  n: ["New job", press("new-job")],
  l: ["Close a lane", press("close-lane")],
  p: ["Pause or resume the fleet", press("pause-fleet")],
  t: ["Light or dark", press("theme")],
  escape: ["Clear the selection", () => select(null)],
  "?": ["This list", press("help")],
};

export function startKeys() {
  const entry = ([key, [does]]) => [
    h("dt", {}, h("kbd", {}, key === "escape" ? "Esc" : key.toUpperCase())),
    h("dd", {}, does),
  ];
  byId("help").onclick = () =>
    ask({ title: "Keyboard", text: h("dl", {}, Object.entries(SHORTCUTS).map(entry)) });

  addEventListener("keydown", (event) => {
    if (event.key === "Escape") document.querySelector("dialog.aside")?.close();
    if (event.ctrlKey || event.metaKey || event.altKey || document.querySelector("dialog")) return;
    if (event.target.matches("input, select")) return;
    const shortcut = SHORTCUTS[event.key === "=" ? "+" : event.key.toLowerCase()];
    if (!shortcut) return;
    event.preventDefault();
    shortcut[1]();
  });
}
