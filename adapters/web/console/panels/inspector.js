// The selected job, vehicle, station or lane: what it does, whom it waits for, and what can be done.

import * as act from "../actions.js";
import { get, pathOf } from "../api.js";
import { ordersByHand } from "../by-hand.js";
import { byId, h, render } from "../dom.js";
import { closeLane, openLane } from "../lanes.js";
import { emit, on, select, state } from "../store.js";
import { count, duration, moment, percent, sentence, stationState, vehicleState } from "../words.js";
import { action, badge, link } from "./pieces.js";

const REFRESH_MS = 1000;
const ENDED = ["finished", "cancelled", "lost"];

const jobLinks = (ids) => ids.map((id) => link("job", id));
const places = (ids, size) => [h("span", {}, size ? `${ids.length} of ${size}` : ids.length), jobLinks(ids)];
const service = (kind, { name, in_service: serving }) =>
  action(serving ? "Take out of service" : "Return to service", () => act.setService(kind, name, !serving));

const storeFacts = ({ loads, places: size, free_loads: free, group, parked }) => ({
  Loads: `${size ? `${loads} of ${size}` : loads}, ${free} with no job`,
  Group: group,
  Parked: parked.length > 0 && jobLinks(parked),
});

const VIEWS = {
  job: (job) => ({
    activity: job.state,
    facts: {
      Product: job.product,
      Order: link("order", job.order),
      Operations: job.operations > 0 && `${job.operations_done} of ${job.operations} done`,
      [job.stage === "carried" ? "From" : "At"]: link("station", job.station),
      "Going to": link("station", job.destination),
      Vehicle: link("vehicle", job.vehicle),
      "Sent back": job.reworks > 0 && `${job.reworks}× for rework`,
      Priority: String(job.priority),
      Due: job.due && [h("span", {}, moment(job.due)), job.late && badge("late")],
      Expected: job.expected && moment(job.expected),
      [ENDED.includes(job.stage) ? "Lead time" : "Since arrival"]: duration(job.age_seconds),
    },
    actions: !ENDED.includes(job.stage) && [
      job.held && action("Resolve load", () => act.resolveLoad(job.id)),
      action("Change priority", () => act.setPriority(job)),
      !job.cancelled && action("Cancel job", () => act.cancelJob(job.id)),
    ],
  }),
  vehicle: (vehicle) => ({
    activity: vehicleState(vehicle),
    facts: {
      Job: link("job", vehicle.job),
      "Last node": vehicle.node,
      "Sent to": vehicle.sent_to,
      "Heading for": vehicle.goal,
      Charge: vehicle.charge !== null && `${Math.round(vehicle.charge)}%`,
      Type: vehicle.type,
      Errors: vehicle.errors.join("; "),
    },
    actions: [
      action(vehicle.paused ? "Resume" : "Pause", () => act.setPaused(vehicle.name, !vehicle.paused)),
      service("vehicle", vehicle),
      ordersByHand(vehicle).map(([label, open]) => action(label, open)),
      vehicle.activity === "fault" && action("Remove vehicle", () => act.removeVehicle(vehicle.name)),
    ],
  }),
  gate: (gate) => ({
    activity: gate.activity,
    facts: {
      Kind: sentence(gate.kind),
      "Cabin at": gate.node,
      "Held for": gate.held_for.length > 0 && gate.held_for.map((name) => link("vehicle", name)),
    },
    actions: service("gate", gate),
  }),
  station: (station) => ({
    activity: stationState(station),
    facts: {
      ...(station.store && storeFacts(station.store)),
      Waiting: (station.kind === "source" || station.backlog > 0) && [
        h("span", {}, count(station.backlog)),
        jobLinks(station.output),
      ],
      Input: station.kind === "machine" && places(station.input, station.input_buffer),
      "On machine": station.on_machine.length > 0 && jobLinks(station.on_machine),
      "Last family": station.family,
      "Real times": station.pace !== 1 && `${percent(station.pace)} of the plant file's`,
      Output: station.kind === "machine" && places(station.output, station.output_buffer),
      "On the way": station.inbound.length > 0 && jobLinks(station.inbound),
      Missing: station.missing.length > 0 && jobLinks(station.missing),
    },
    actions: [
      station.mismatch && action("Resolve mismatch", () => act.resolveMismatch(station.name)),
      station.store && action("Correct count", () => act.countLoads(station)),
      station.manual && action("Open bench page", () => open(`bench?name=${encodeURIComponent(station.name)}`)),
      service("station", station),
    ],
  }),
};

function laneView(lane) {
  const closed = state.board.closed_lanes.some(
    (ends) => ends.includes(lane.start) && ends.includes(lane.end),
  );
  return {
    activity: closed ? "closed" : "open",
    facts: {},
    actions: action(closed ? "Open lane" : "Close lane", () => (closed ? openLane : closeLane)(lane)),
  };
}

// Each line says whose reason it is, and who waits for that one.
function chain(selected, { reason, waits_for: others }) {
  const step = ({ kind, name, reason: why }, index) =>
    h(
      "li",
      {},
      h("span", { class: "muted" }, `${(others[index - 1] ?? selected).name} waits for ${kind} `),
      link(kind, name),
      h("div", {}, !why.startsWith(`${name} `) && h("b", {}, `${name}: `), why),
    );
  return h(
    "div",
    { class: "chain" },
    h("p", { class: "muted" }, `${sentence(selected.kind)} ${selected.name}:`),
    h(
      "ol",
      { "aria-label": "What it does, and whom it waits for" },
      h("li", {}, h("strong", {}, sentence(reason))),
      others.map(step),
    ),
  );
}

function showSelection(failure) {
  const { selected, detail, board } = state;
  const panel = byId("inspector");
  panel.hidden = !selected;
  if (!selected || !board) return;
  const view = selected.kind === "lane" ? laneView(selected) : detail && VIEWS[selected.kind](detail);
  const facts = Object.entries(view?.facts ?? {}).filter(([, value]) => value);
  render(
    panel,
    h(
      "div",
      { class: "head" },
      h("h2", {}, h("small", {}, sentence(selected.kind)), selected.name),
      h("span", {}, view && badge(view.activity)),
      h(
        "button",
        { class: "square close", "aria-label": "Clear the selection", onclick: () => select(null) },
        "✕",
      ),
    ),
    view ? h("div", { class: "actions" }, view.actions) : h("p", { class: "muted" }, failure ?? "Asking…"),
    detail && chain(selected, detail),
    facts.length > 0 &&
      h(
        "dl",
        {},
        facts.map(([name, value]) => [h("dt", {}, name), h("dd", {}, value)]),
      ),
  );
}

let timer = null;

async function refresh() {
  clearTimeout(timer);
  const asked = state.selected;
  if (!asked || asked.kind === "lane") return showSelection();
  if (!state.stale && !document.hidden) {
    const answer = await get(pathOf(asked.kind, asked.name)).catch((error) => error);
    if (state.selected !== asked) return;
    const failed = answer instanceof Error;
    if (!failed || answer.status === 404) state.detail = failed ? null : answer;
    showSelection(failed ? sentence(answer.message) : null);
    emit("detail");
    if (answer.status === 404) return;
  }
  clearTimeout(timer);
  timer = setTimeout(refresh, REFRESH_MS);
}

export function startInspector() {
  on("selected", showSelection);
  on("selected acted", refresh);
  on("board freshness", () => (state.detail || state.selected?.kind === "lane") && showSelection());
  on("reveal", () => byId("inspector").focus());
}
