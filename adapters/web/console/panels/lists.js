// Vehicles, stations, jobs and the log as text: all that the map shows, for the keyboard and screen readers.

import { get } from "../api.js";
import { byId, h, render } from "../dom.js";
import { isSelected, on, state } from "../store.js";
import { clock, count, describe, jobLabel, jobState, percent, sentence, stationState, vehicleState } from "../words.js";
import { badge, show } from "./pieces.js";

const MOST_JOBS = 50;

let tab = "Vehicles";
let jobs = null;
let asking = false;

const wanted = () => byId("search").value.trim();
const matches = (text) => text.toLowerCase().includes(wanted().toLowerCase());

function row(kind, name, activity, left, right) {
  const attributes = { class: "row", "data-key": name, "aria-current": String(isSelected(kind, name)) };
  return h("button", { ...attributes, onclick: () => show({ kind, name }) },
    h("strong", {}, name), badge(activity), h("span", { class: "muted" }, left), h("span", { class: "muted" }, right));
}

// In a long list, whatever has failed would be out of sight.
function troubleFirst(devices) {
  const fine = (device) => describe(device.activity).tone !== "bad";
  return devices.filter(({ name }) => matches(name)).sort((one, other) => fine(one) - fine(other));
}

function vehicleRow(vehicle) {
  const job = vehicle.job ? `Job ${jobLabel(vehicle.job)}` : "No job";
  return row("vehicle", vehicle.name, vehicleState(vehicle), job, vehicle.charge !== null && `Charge ${vehicle.charge}%`);
}

function stationRow(station) {
  const { kind, name, working, inputCount, outputCount } = station;
  const machine = [
    working ? `Job ${jobLabel(working)} · ${percent(station.progress)}` : "No job",
    `In ${inputCount}/${station.input_buffer} · Out ${outputCount}/${station.output_buffer}`,
  ];
  const notes = { machine, source: ["Source", `${count(outputCount)} waiting`], sink: ["Sink", `${station.coming} on the way`] };
  return row("station", name, stationState(station), ...notes[kind]);
}

function jobRow(job) {
  const where = job.stage === "carried" ? `on ${job.vehicle} to ${job.destination}` : `at ${job.station}`;
  const notes = [job.priority && `Priority ${job.priority}`, job.operations && `${job.operations_done}/${job.operations} done`];
  return row("job", job.id, jobState(job), `${job.product} ${where}`, notes.filter(Boolean).join(" · "));
}

const LISTS = {
  Vehicles: () => troubleFirst(state.frame.vehicles).map(vehicleRow),
  Stations: () => troubleFirst(state.frame.stations).map(stationRow),
  Jobs: () => jobs && [
    ...jobs.jobs.map(jobRow),
    ...(jobs.total > jobs.jobs.length ? [h("p", {}, `The first ${jobs.jobs.length} of ${count(jobs.total)}. Find any other by its id.`)] : []),
  ],
  Log: () => state.board.log.filter(([, text]) => matches(text)).map(([time, text]) =>
    h("div", { class: "entry" }, h("span", { class: "muted" }, clock(time, true)), h("span", {}, sentence(text)))),
};

function showList() {
  if (!state.frame || !state.board) return;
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
  const button = (each) => h("button", {
    role: "tab", "aria-selected": String(each === tab), tabindex: each === tab ? 0 : -1, onclick: () => openTab(each),
  }, each);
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
  const first = byId("list").querySelector(".row");
  const { target, key } = event;
  if (target === byId("search") && key === "Enter") first?.click();
  else if (key === "ArrowDown") (target === byId("search") ? first : target.nextElementSibling)?.focus();
  else if (key === "ArrowUp") (target.matches(".row + .row") ? target.previousElementSibling : byId("search")).focus();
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
