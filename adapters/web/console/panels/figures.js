// The four key figures, each over time. A solid line is the big number, and a dashed one its companion.

import { byId, h, hideTip, render, showTip } from "../dom.js";
import { begin, colour, disc, faded, finish, font, line, metrics, write } from "../paint.js";
import { on, state } from "../store.js";
import { clock, count, duration, percent, rate } from "../words.js";
import { timeAxis } from "./axis.js";

function shortDuration(seconds) {
  if (seconds < 120) return `${Math.round(seconds)} s`;
  return seconds < 7200 ? `${Math.round(seconds / 60)} min` : `${Number((seconds / 3600).toFixed(1))} h`;
}

const roundUp = (value) => {
  const power = 10 ** Math.floor(Math.log10(value));
  return [1, 1.5, 2, 3, 4, 5, 6, 8, 10].find((step) => step * power >= value) * power;
};
const roundUpTime = (seconds) =>
  [60, 120, 300, 600, 1200, 1800, 3600].find((step) => step >= seconds) ?? Math.ceil(seconds / 3600) * 3600;

const FIGURES = [
  {
    title: "Output",
    main: "jobs_per_hour",
    unit: "jobs/h",
    other: "limit_jobs_per_hour",
    otherName: "limit",
    write: rate,
    tick: count,
    top: (most) => roundUp(Math.max(most * 1.05, 2)),
    note: ({ bottleneck }) => bottleneck && `The limit is set by ${bottleneck}`,
  },
  {
    title: "Lead time",
    main: "lead_seconds",
    unit: "",
    other: "in_shop_seconds",
    otherName: "in the shop",
    write: shortDuration,
    top: roundUpTime,
    empty: "No job has finished yet",
  },
  {
    title: "Work in progress",
    main: "in_shop",
    unit: "jobs",
    other: "waiting",
    otherName: "to enter",
    write: count,
    top: (most) => Math.ceil(roundUp(Math.max(most, 4))),
    leash: 3, // a long backlog may run off the top, or it would flatten the main line
  },
  {
    title: "Utilisation",
    main: "machine_utilisation",
    unit: "machines",
    other: "vehicle_utilisation",
    otherName: "vehicles",
    write: percent,
    top: () => 1,
  },
];

// A plant that only carries has no machines to show.
const FLEET_ONLY = { main: "vehicle_utilisation", unit: "vehicles", other: null };

function fitted(figure) {
  const machines = state.plant.stations.some(({ kind }) => kind === "machine");
  return figure.main === "machine_utilisation" && !machines ? { ...figure, ...FLEET_ONLY } : figure;
}

const written = (figure, value) => (value === null ? "–" : figure.write(value));
const shownSamples = (axis) => [
  ...state.samples.filter(({ time }) => time >= axis.start),
  state.board.figures,
];
const axisOf = (canvas) => timeAxis(1, canvas.clientWidth - 3 * metrics.rem);

function draw(figure, canvas) {
  const { pen, width, height } = begin(canvas);
  const { rem } = metrics;
  const axis = axisOf(canvas);
  const samples = shownSamples(axis);
  const most = (key) => samples.reduce((found, sample) => Math.max(found, sample[key] ?? 0), 0);
  const companion = Math.min(most(figure.other), figure.leash ? figure.leash * most(figure.main) : Infinity);
  const top = figure.top(Math.max(most(figure.main), companion));
  const [roof, base, right] = [0.4 * rem, height - rem, width - 3 * rem];
  const y = (value) => base - (value / top) * (base - roof);
  const points = (key) =>
    samples.filter((sample) => sample[key] != null).map((sample) => [axis.x(sample.time), y(sample[key])]);

  const main = points(figure.main);
  pen.font = font((main.length ? 0.72 : 0.86) * rem);
  if (!main.length) return write(pen, figure.empty ?? "", 0, height / 2, colour.muted);
  for (const level of [roof, base])
    line(
      pen,
      [
        [0, level],
        [right, level],
      ],
      colour.line,
    );
  write(pen, (figure.tick ?? figure.write)(top), width, roof, colour.muted, "right");
  write(pen, "0", width, base, colour.muted, "right");
  for (const time of axis.ticks(3.4 * rem)) {
    if (axis.x(time) > rem)
      write(pen, clock(time), axis.x(time), height - 0.35 * rem, colour.muted, "center");
  }
  line(pen, [[main[0][0], base], ...main, [main.at(-1)[0], base]]);
  faded(pen, 0.13, () => finish(pen, colour.accent));
  line(pen, main, colour.accent, rem / 8);
  disc(pen, ...main.at(-1), rem / 5, colour.accent);
  line(pen, points(figure.other), colour.muted, rem / 11, [rem / 4, rem / 4]);
}

function tipAt(figure, event) {
  const axis = axisOf(event.target);
  const sample =
    shownSamples(axis).find(({ time }) => time >= axis.timeAt(event.offsetX)) ?? state.board.figures;
  const lines = [
    `${clock(sample.time)}  ${written(figure, sample[figure.main])} ${figure.unit}`,
    figure.other && `${written(figure, sample[figure.other])} ${figure.otherName}`,
    figure.note?.(state.board),
  ];
  showTip(event, lines.filter(Boolean).join("\n"));
}

function card(general) {
  const [title, numbers] = [h("h2", { class: "split" }, general.title), h("p", {}, h("strong", {}, "–"))];
  const canvas = h("canvas", {
    role: "img",
    "aria-label": `${general.title} over time`,
    onpointermove: (event) => state.board && tipAt(fitted(general), event),
    onpointerleave: hideTip,
  });
  on("board theme range", () => {
    if (!state.board) return;
    const figure = fitted(general);
    const { figures, window_seconds: window } = state.board;
    const span =
      figure.main === "in_shop"
        ? "now"
        : `last ${duration(Math.min(window, figures.time - state.plant.started))}`;
    render(title, figure.title, h("small", {}, span));
    render(
      numbers,
      h("span", {}, h("strong", {}, written(figure, figures[figure.main])), figure.unit),
      figure.other &&
        h(
          "span",
          { class: "dashed" },
          h("b", {}, written(figure, figures[figure.other])),
          ` ${figure.otherName}`,
        ),
    );
    draw(figure, canvas);
  });
  return h("div", { class: "card figure" }, title, numbers, canvas);
}

export function startFigures() {
  byId("figures").append(...FIGURES.map(card));
}
