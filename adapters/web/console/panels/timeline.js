// The live Gantt chart. Only the rows in view are drawn.

import { byId, choice, hideTip, showTip } from "../dom.js";
import { begin, box, colour, faded, font, line, metrics, productColour, write } from "../paint.js";
import { emit, isSelected, on, select, shownRange, state } from "../store.js";
import { clock, describe, duration, jobLabel } from "../words.js";
import { timeAxis } from "./axis.js";

const RANGES = [
  [900, "15 min"],
  [3600, "1 h"],
  [4 * 3600, "4 h"],
  [24 * 3600, "24 h"],
];
const ROWS = [
  ["all", "All"],
  ["station", "Machines"],
  ["vehicle", "Vehicles"],
];

let shown = "all";
let hits = [];

function allRows() {
  const { stations, vehicles } = state.plant;
  const rows = [
    ...stations.map(({ name, kind }) => ({ name, kind: kind === "machine" ? "station" : null })),
    ...vehicles.map(({ name }) => ({ name, kind: "vehicle" })),
  ];
  return rows
    .map((row, index) => ({ ...row, index }))
    .filter(({ kind }) => kind && (shown === "all" || shown === kind));
}

// Work is solid, an empty run is thin, and a standstill is hatched: one way for a wait, both ways for a fault.
export function drawBar(pen, { activity, job }, x, y, width, height) {
  const radius = Math.min(2, width / 2);
  if (activity === "working" || activity === "carrying")
    return box(pen, x, y, width, height, radius, job ? productColour(job) : colour.mark);
  if (activity === "fetching") return box(pen, x, y + height * 0.38, width, height * 0.24, 0, colour.mark);
  const { tone } = describe(activity);
  if (activity === "charging")
    return box(pen, x + 0.5, y + 0.5, width - 1, height - 1, radius, null, colour[tone]);
  pen.save();
  faded(pen, 0.2, () => box(pen, x, y, width, height, radius, colour[tone]));
  pen.clip();
  for (let at = x - height; at < x + width; at += 6) {
    line(
      pen,
      [
        [at, y + height],
        [at + height, y],
      ],
      colour[tone],
    );
    if (tone === "bad")
      line(
        pen,
        [
          [at, y],
          [at + height, y + height],
        ],
        colour[tone],
      );
  }
  pen.restore();
}

function draw() {
  if (!state.board) return;
  const view = byId("gantt");
  const { pen, width, height } = begin(view.firstElementChild);
  const { rem } = metrics;
  const rows = allRows();
  const head = 1.2 * rem;
  const pitch = Math.min(2 * rem, Math.max(0.93 * rem, (height - head - 0.4 * rem) / rows.length));
  view.lastElementChild.style.height = `${Math.max(0, Math.floor(head + rows.length * pitch - height))}px`;

  pen.font = font(Math.min(0.86 * rem, 0.8 * pitch), 700);
  const left = Math.min(
    10 * rem,
    rows.reduce((most, { name }) => Math.max(most, pen.measureText(name).width), 0) + 1.6 * rem,
  );
  const axis = timeAxis(left, width - 0.9 * rem);
  const tops = new Map();
  hits = [];
  rows.forEach((row, place) => {
    const top = head + place * pitch - view.scrollTop;
    if (top < head - pitch || top > height) return;
    tops.set(row.index, top);
    const chosen = isSelected(row.kind, row.name);
    box(pen, left, top + 1, width - 0.9 * rem - left, pitch - 2, 2, chosen ? colour.line : colour.floor);
    pen.font = font(Math.min(0.86 * rem, 0.8 * pitch), chosen ? 700 : 400);
    write(
      pen,
      row.name,
      0.85 * rem,
      top + pitch / 2 + 0.5,
      chosen ? colour.accent : colour.muted,
      "left",
      left - 1.2 * rem,
    );
    hits.push({ x: 0, y: top, width: left, height: pitch, target: row });
  });
  const ticks = axis.ticks(6 * rem);
  for (const time of ticks)
    line(
      pen,
      [
        [axis.x(time), head],
        [axis.x(time), Math.min(height, head + rows.length * pitch)],
      ],
      colour.line,
    );
  drawBars(pen, axis, tops, pitch);

  box(pen, 0, 0, width, head, 0, colour.card);
  pen.font = font(0.76 * rem);
  for (const time of ticks)
    write(pen, clock(time), Math.min(axis.x(time), width - 1.4 * rem), head / 2, colour.muted, "center");
  line(
    pen,
    [
      [axis.x(state.board.now), head],
      [axis.x(state.board.now), Math.min(height, head + rows.length * pitch)],
    ],
    colour.accent,
    1.5,
  );
}

function drawBars(pen, axis, tops, pitch) {
  const followed = state.selected?.kind === "job" ? state.selected.name : null;
  pen.font = font(Math.min(0.78 * metrics.rem, 0.72 * pitch));
  for (const bar of [...state.bars, ...state.board.bars]) {
    const end = bar.end ?? state.board.now;
    if (!tops.has(bar.row) || end <= axis.start) continue;
    const x = axis.x(Math.max(bar.start, axis.start));
    const [y, width, height] = [tops.get(bar.row) + 1, Math.max(0.6, axis.x(end) - x - 1), pitch - 2];
    const solid = bar.activity === "working" || bar.activity === "carrying";
    faded(pen, followed && solid && bar.job?.id !== followed ? 0.3 : 1, () => {
      drawBar(pen, bar, x, y, width, height);
      if (!solid || !bar.job || width < 12) return;
      const label = [jobLabel(bar.job), bar.job.id].find((text) => pen.measureText(text).width < width - 5);
      if (label) write(pen, label, x + 3, y + height / 2 + 0.5, colour.ink);
    });
    hits.push({ x, y, width: width + 1, height, bar, target: bar.job && { kind: "job", name: bar.job.id } });
  }
}

const hitAt = ({ offsetX: x, offsetY: y }) =>
  hits.find((hit) => x >= hit.x && x <= hit.x + hit.width && y >= hit.y && y <= hit.y + hit.height);

function tipOf({ activity, job, start, end }) {
  const length = duration((end ?? state.board.now) - start);
  return `${describe(activity).word}${job ? ` · job ${jobLabel(job)}` : ""}\nfrom ${clock(start)}, ${length}${end === null ? " so far" : ""}`;
}

function showChoices() {
  choice(byId("rows"), ROWS, shown, (value) => {
    shown = value;
    emit("range");
  });
  choice(byId("range"), RANGES, shownRange(), (value) => {
    state.range = value;
    emit("range");
  });
}

export function startTimeline() {
  const view = byId("gantt");
  const canvas = view.firstElementChild;
  view.onscroll = draw;
  canvas.onpointerleave = hideTip;
  canvas.onpointermove = (event) => {
    const hit = hitAt(event);
    canvas.style.cursor = hit?.target ? "pointer" : "";
    showTip(event, hit?.bar && tipOf(hit.bar));
  };
  canvas.onclick = (event) => {
    const target = hitAt(event)?.target;
    select(target ? { kind: target.kind, name: target.name } : null);
  };
  new ResizeObserver(draw).observe(view);
  showChoices();
  on("range board", showChoices);
  on("board theme range selected", draw);
}
