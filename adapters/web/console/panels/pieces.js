// Small parts that several panels use.

import { h } from "../dom.js";
import { emit, mayAct, select, state } from "../store.js";
import { describe } from "../words.js";

export function badge(activity, number) {
  const { word, sign, tone } = describe(activity);
  return h(
    "span",
    { class: `badge ${tone}` },
    h("span", { "aria-hidden": "true" }, `${sign} `),
    word,
    number && ` ${number}`,
  );
}

export function show(selection) {
  if (selection.kind === "order") {
    state.order = selection.name;
    return emit("order");
  }
  emit("leave"); // whatever page shows, for the floor
  select(selection);
  emit("reveal");
}

export const link = (kind, name) =>
  name && h("button", { class: "link", onclick: () => show({ kind, name }) }, name);

export const action = (label, onclick) => h("button", { onclick, disabled: !mayAct() }, label);

export const laneOf = (start, end) => ({ kind: "lane", name: `${start} – ${end}`, start, end });
