// What needs a person, with the next step and the action that goes with it.

import { acknowledge, removeVehicle, resolveLoad, resolveMismatch } from "../actions.js";
import { setPosition } from "../by-hand.js";
import { byId, h, render } from "../dom.js";
import { openLane } from "../lanes.js";
import { on, state } from "../store.js";
import { count, duration, sentence } from "../words.js";
import { action, laneOf, link, show } from "./pieces.js";

const REMEDIES = {
  job_held: ["Resolve load", resolveLoad],
  station_mismatch: ["Resolve mismatch", resolveMismatch],
  vehicle_silent: ["Remove vehicle", removeVehicle],
  vehicle_off_track: ["Set position", setPosition],
  vehicle_fault: ["Remove vehicle", removeVehicle],
};

function entry({
  code,
  subject,
  subject_kind: kind,
  text,
  next_step: next,
  age_seconds: age,
  acknowledged_by: by,
}) {
  const [label, remedy] = REMEDIES[code] ?? [];
  return h(
    "li",
    { "data-key": `${code} ${subject}`, class: by !== null && "seen" },
    h(
      "div",
      { class: "split" },
      h(
        "strong",
        {},
        kind ? link(kind, subject) : subject,
        subject && " · ",
        sentence(code.replaceAll("_", " ")),
      ),
      h("span", { class: "muted" }, duration(age)),
    ),
    h("p", {}, text),
    h("p", { class: "muted" }, h("b", {}, "Next step: "), next),
    h(
      "div",
      { class: "actions" },
      by === null
        ? action("Acknowledge", () => acknowledge(code, subject))
        : h("span", { class: "muted" }, `✓ Acknowledged by ${by || "an unnamed client"}`),
      remedy && action(label, () => remedy(subject)),
    ),
  );
}

// A closed lane is no alarm, but it is easily forgotten.
function closedLane([start, end]) {
  const lane = laneOf(start, end);
  return h(
    "div",
    { class: "bar", "data-key": lane.name },
    h("span", {}, "Closed: ", h("button", { class: "link", onclick: () => show(lane) }, lane.name)),
    h(
      "span",
      { class: "end" },
      action("Open", () => openLane(lane)),
    ),
  );
}

function showAlarms() {
  if (!state.board) return;
  const { alarms, alarm_count: total, closed_lanes: closed } = state.board;
  const title = total ? `⚠ ${count(total)} alarm${total > 1 ? "s" : ""}` : "✓ No alarms";
  const shown = total > alarms.length ? `, the newest ${alarms.length} shown` : "";
  render(byId("alarm-count"), title); // on a tablet the list itself may be off the screen
  byId("alarm-count").hidden = !total;
  render(byId("late-count"), `! ${count(state.board.late)} late`);
  byId("late-count").hidden = !state.board.late;
  render(
    byId("alarms"),
    h("h2", { class: total ? "bad" : "good", "aria-live": "polite" }, title + shown),
    h("ul", {}, alarms.map(entry)),
    closed.map(closedLane),
  );
}

export function startAlarms() {
  on("board freshness", showAlarms);
}
