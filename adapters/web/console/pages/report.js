// The shift report: what was made in a span, and where time went.

import { download, get } from "../api.js";
import { byId, choice, h, render } from "../dom.js";
import { state } from "../store.js";
import { count, duration, fieldTime, moment, percent, sentence, timeZone } from "../words.js";
import { whileShown } from "./pages.js";
import { lossMaps, stateBar, stateLegend, totalOf } from "./report_charts.js";
import { failure, nothing, table } from "./tables.js";

const HOUR = 3_600_000;
const SPANS = [
  [8, "8 hours"],
  [24, "24 hours"],
  [7 * 24, "7 days"],
  [30 * 24, "30 days"],
];
const MOST_PLACES = 8;
const CAUSES = { traffic: "for the way", station: "for a station", fault: "faulty", paused: "paused" };

let hours = 8; // null once the fields have been edited
let shown = new URLSearchParams();
let turn = 0;

const number = (name) => [name, "number"];
const section = (title, kind, ...content) =>
  h("section", { class: `card ${kind}` }, h("h3", {}, title), content);
const span = (seconds) => (seconds >= 0.5 ? duration(seconds) : "–");

function heading({ plant, start, end, covered_seconds: covered }) {
  const whole = (Math.min(new Date(end), state.board.wall * 1000) - new Date(start)) / 1000;
  const notes = [
    covered < whole - 90 && `The daemon ran for ${duration(covered)} of this span.`,
    state.plant.speed !== 1 &&
      `Durations are on the plant's clock, which runs at ${state.plant.speed}× speed.`,
  ];
  const times = `${moment(start, false, true)} to ${moment(end, false, true)} (${timeZone()}).`;
  return h(
    "div",
    { class: "title" },
    h("h2", {}, `Shift report: ${plant}`),
    h("p", { class: "muted" }, [times, ...notes].filter(Boolean).join(" ")),
  );
}

function tiles(report) {
  const down = (devices) => span(devices.reduce((total, device) => total + device.down_seconds, 0));
  const tile = ([name, value]) => h("div", { class: "card" }, h("dt", {}, name), h("dd", {}, value));
  const figures = [
    ["Finished", count(report.finished)],
    ["Of those, late", count(report.late)],
    ["Cancelled", count(report.cancelled)],
    ["Lost", count(report.lost)],
    ["Machines down", down(report.machines)],
    ["Vehicles down", down(report.vehicles)],
  ];
  return h("dl", { class: "tiles" }, figures.map(tile));
}

function output({ products }) {
  const row = ({ product, finished, late, cancelled, lost }) => [
    product,
    ...[finished, late, cancelled, lost].map(count),
  ];
  const columns = ["Product", ...["Finished", "Late", "Cancelled", "Lost"].map(number)];
  return section(
    "Output by product",
    "",
    products.length ? table(columns, products.map(row), "") : nothing("No job ended."),
  );
}

function alarms(report) {
  const row = ({ code, count: times, seconds }) => [
    sentence(code.replaceAll("_", " ")),
    count(times),
    span(seconds),
  ];
  const columns = ["Alarm", number("Raised"), number("Active for")];
  return section(
    "Alarms",
    "",
    report.alarms.length ? table(columns, report.alarms.map(row), "") : nothing("None was raised."),
  );
}

function lateJobs({ late, late_jobs: jobs }) {
  const row = ({ job, product, due, finished, seconds }) => [
    job,
    product,
    moment(due),
    moment(finished),
    duration(seconds),
  ];
  return section(
    "Late jobs",
    "whole",
    late
      ? table([["Job", "name"], "Product", "Due", "Finished", number("Late by")], jobs.map(row))
      : nothing("No job was finished late."),
    late > jobs.length &&
      nothing(`The ${jobs.length} that were most late, of ${count(late)}. The CSV has the others.`),
  );
}

function devices(title, list, busy) {
  const share = (device) =>
    percent(busy.reduce((total, name) => total + (device.seconds[name] ?? 0), 0) / (totalOf(device) || 1));
  const row = (device) => [device.name, stateBar(device), share(device), span(device.down_seconds)];
  const columns = ["Name", ["Time by state", "wide"], number("Busy"), number("Down")];
  return section(
    title,
    "",
    list.length
      ? [table(columns, list.map(row), "devices"), stateLegend(list)]
      : nothing("Nothing was recorded."),
  );
}

function waits(report) {
  const row = ({ job, place, began, seconds, cause, still_waiting: still }) => [
    job,
    place,
    moment(began),
    duration(seconds) + (still ? " so far" : ""),
    sentence(cause),
  ];
  const columns = [["Job", "name"], "At", ["From", "time"], number("Waited"), ["Main cause", "wide"]];
  return section(
    "Longest waits",
    "whole",
    report.waits.length
      ? table(columns, report.waits.map(row))
      : nothing("No job waited for a minute or more."),
  );
}

function losses({ lost_time: places }) {
  const why = (causes) =>
    Object.entries(causes)
      .filter(([, seconds]) => seconds >= 1)
      .toSorted((one, other) => other[1] - one[1])
      .map(([cause, seconds]) => `${duration(seconds)} ${CAUSES[cause]}`)
      .join(", ");
  const row = ({ node, seconds, causes }, rank) => [`${rank + 1}. ${node}`, duration(seconds), why(causes)];
  const both = () =>
    h(
      "div",
      { class: "beside" },
      h("div", {}, lossMaps(places)),
      table([["Node", "time"], number("Lost"), "Standing"], places.slice(0, MOST_PLACES).map(row), ""),
    );
  return section(
    "Where vehicles lost time",
    "whole",
    places.length ? both() : nothing("No vehicle stood with work to do."),
  );
}

function chosenSpan() {
  const [start, end] = [byId("report-start"), byId("report-end")];
  if (hours === null) {
    const given = Object.entries({ start: start.value, end: end.value }).filter(([, value]) => value);
    return given.map(([name, value]) => [name, new Date(value).toISOString()]);
  }
  const now = state.board.wall * 1000;
  [start.value, end.value] = [fieldTime(now - hours * HOUR), fieldTime(now)];
  return { start: new Date(now - hours * HOUR).toISOString() };
}

async function refresh() {
  if (!state.board) return;
  const mine = ++turn;
  choice(byId("report-spans"), SPANS, hours, (chosen) => {
    hours = chosen;
    refresh();
  });
  const report = await get(`report?${new URLSearchParams(chosenSpan())}`).catch((error) => error);
  if (mine !== turn) return;
  if (report instanceof Error) return render(byId("report-sheet"), failure(report));
  shown = new URLSearchParams({ ...Object.fromEntries(new URLSearchParams(chosenSpan())), zone: timeZone() });
  render(
    byId("report-sheet"),
    heading(report),
    tiles(report),
    output(report),
    alarms(report),
    devices("Machines", report.machines, ["working"]),
    devices("Vehicles", report.vehicles, ["fetching", "carrying"]),
    lateJobs(report),
    waits(report),
    losses(report),
  );
}

export function startReport() {
  byId("report-start").onchange = byId("report-end").onchange = () => {
    hours = null;
    refresh();
  };
  byId("report-print").onclick = () => print();
  byId("report-export").onclick = () => download(`report.csv?${shown}`);
  whileShown("report", "acted", refresh);
}
