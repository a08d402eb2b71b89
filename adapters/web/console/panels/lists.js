// Vehicles, stations, jobs and the log as text: all that the map shows, for the keyboard and screen readers.

import { download, get } from "../api.js";
import { byId, h, render } from "../dom.js";
import { isSelected, on, state } from "../store.js";
import { clock, count, describe, sentence, stationState, vehicleState } from "../words.js";
import { badge, show } from "./pieces.js";

const MOST_JOBS = 50;
const SHORT_LIST = 12;

let tab = "Vehicles";
let jobs = null;
let asking = false;

const wanted = () => byId("search").value.trim();
const matches = (text) => text.toLowerCase().includes(wanted().toLowerCase());

function row(kind, name, activity, note, why) {
  const attributes = { class: "row", "data-key": name, "aria-current": String(isSelected(kind, name)) };
  return h(
    "button",
    { ...attributes, onclick: () => show({ kind, name }) },
    h("strong", {}, name, h("small", {}, note)),
    badge(activity),
    h("span", { class: "muted why" }, sentence(why)),
  );
}

// A row's state and its text both come from the board, and so from one moment. The frames are newer.
const vehiclesNow = () =>
  state.board.rows.vehicles.map(([activity, driving, reason], index) => ({
    ...state.frame.vehicles[index],
    activity,
    driving,
    reason,
  }));

const stationsNow = () =>
  state.board.rows.stations.map(([activity, inputCount, outputCount, reason], index) => ({
    ...state.frame.stations[index],
    activity,
    inputCount,
    outputCount,
    reason,
  }));

const gatesNow = () =>
  state.board.rows.gates.map(([activity, reason], index) => ({ ...state.plant.gates[index], activity, reason }));

// In a long list, whatever has failed would be out of sight.
function troubleFirst(devices) {
  const fine = (device) => describe(device.activity).tone !== "bad";
  return devices.filter(({ name }) => matches(name)).sort((one, other) => fine(one) - fine(other));
}

function vehicleRow(vehicle) {
  const charge = vehicle.charge !== null && `${vehicle.charge}% charge`;
  return row("vehicle", vehicle.name, vehicleState(vehicle), charge, vehicle.reason);
}

function stationRow(station) {
  const buffers = `in ${station.inputCount}/${station.input_buffer} · out ${station.outputCount}/${station.output_buffer}`;
  const loads = `store · ${station.inputCount}${station.places ? `/${station.places}` : ""}`;
  const note = { machine: buffers, store: loads }[station.kind] ?? station.kind;
  return row("station", station.name, stationState(station), note, station.reason);
}

const gateRow = (gate) => row("gate", gate.name, gate.activity, gate.kind, gate.reason);

function jobRow(job) {
  const notes = [
    job.late && "late",
    job.product,
    job.operations && `${job.operations_done}/${job.operations} done`,
    job.priority && `priority ${job.priority}`,
  ];
  return row("job", job.id, job.state, notes.filter(Boolean).join(" · "), job.reason);
}

function showTally() {
  const [vehicles, stations] = [vehiclesNow(), stationsNow()];
  const states = { Vehicles: vehicles.map(vehicleState), Stations: stations.map(stationState) }[tab] ?? [];
  const each = (activity) => badge(activity, states.filter((other) => other === activity).length);
  byId("tally").hidden = states.length <= SHORT_LIST;
  render(byId("tally"), [...new Set(states)].sort().map(each));
}

function jobsFooter() {
  const more =
    jobs.total > jobs.jobs.length &&
    `The first ${jobs.jobs.length} of ${count(jobs.total)}. Find any other by its id. `;
  const onclick = () => download(`jobs.csv?${new URLSearchParams({ search: wanted() })}`);
  return h("p", {}, more, h("button", { class: "link", onclick }, "Export as CSV"));
}

const LISTS = {
  Vehicles: () => troubleFirst(vehiclesNow()).map(vehicleRow),
  Stations: () => [...troubleFirst(stationsNow()).map(stationRow), ...troubleFirst(gatesNow()).map(gateRow)],
  Jobs: () => jobs && (jobs.total ? [...jobs.jobs.map(jobRow), jobsFooter()] : []),
  Log: () =>
    state.board.log
      .filter(([, text]) => matches(text))
      .map(([time, text]) =>
        h(
          "div",
          { class: "entry" },
          h("span", { class: "muted" }, clock(time, true)),
          h("span", {}, sentence(text)),
        ),
      )
      .concat(
        h(
          "p",
          {},
          "These are the latest. Older ones are in the ",
          h("a", { href: "#history" }, "history"),
          ".",
        ),
      ),
};

function showList() {
  if (!state.frame || !state.board) return;
  showTally();
  const rows = LISTS[tab]();
  render(byId("list"), rows?.length ? rows : h("p", {}, rows ? "Nothing to show." : "Asking…"));
}

async function askForJobs() {
  if (tab !== "Jobs" || asking || state.stale) return;
  asking = true;
  const search = wanted();
  jobs = await get(`jobs?${new URLSearchParams({ limit: MOST_JOBS, search })}`).catch(() => jobs);
  asking = false;
  if (search === wanted()) showList();
  else askForJobs();
}

function openTab(name) {
  tab = name;
  const button = (each) =>
    h(
      "button",
      {
        role: "tab",
        "aria-selected": String(each === tab),
        tabindex: each === tab ? 0 : -1,
        onclick: () => openTab(each),
      },
      each,
    );
  render(byId("tabs"), Object.keys(LISTS).map(button));
  byId("list").setAttribute("aria-label", tab);
  byId("list").scrollTop = 0;
  showList();
  askForJobs();
}

function moveBetweenTabs({ key }) {
  const names = Object.keys(LISTS);
  const step = { ArrowLeft: -1, ArrowRight: 1 }[key];
  if (!step) return;
  openTab(names.at((names.indexOf(tab) + step) % names.length));
  byId("tabs").querySelector("[aria-selected=true]").focus();
}

function moveBetweenRows(event) {
  if (event.isComposing) return; // these keys then choose among an input method's characters
  const first = byId("list").querySelector(".row");
  const { target, key } = event;
  if (target === byId("search") && key === "Enter") first?.click();
  else if (key === "ArrowDown") (target === byId("search") ? first : target.nextElementSibling)?.focus();
  else if (key === "ArrowUp")
    (target.matches(".row + .row") ? target.previousElementSibling : byId("search")).focus();
  else return;
  event.preventDefault();
}

export function startLists() {
  openTab(tab);
  byId("tabs").onkeydown = moveBetweenTabs;
  byId("search").onkeydown = byId("list").onkeydown = moveBetweenRows;
  byId("search").oninput = () => openTab(tab);
  on("board selected", showList);
  // A search reads through every job, so it is repeated only after an action.
  on("board", () => wanted() || askForJobs());
  on("acted", askForJobs);
}
