// The legends, drawn by the same code as what they explain.

import { byId, h } from "../dom.js";
import { drawDoor, drawLift } from "../map/gates.js";
import { drawPlace } from "../map/stations.js";
import { drawBay, drawClosed, drawReleased } from "../map/track.js";
import { drawBody } from "../map/vehicles.js";
import { begin, colour, metrics, signDisc } from "../paint.js";
import { on, state } from "../store.js";
import { describe } from "../words.js";
import { drawBar } from "./timeline.js";

const MOST_PRODUCTS = 8; // beyond this the colours repeat
const WIDE = true;

function fill(id, entries) {
  const canvases = entries.map(([, , wide]) =>
    h("canvas", { class: wide ? null : "narrow", "aria-hidden": "true" }),
  );
  byId(id).replaceChildren(...entries.map(([label], index) => h("li", {}, canvases[index], label)));
  entries.forEach(([, draw], index) => {
    const { pen, width, height } = begin(canvases[index]);
    draw(pen, width / 2, height / 2);
  });
}

function showLegends() {
  if (!state.plant) return;
  const { rem } = metrics;
  const { products } = state.plant;
  const across = (x, y) => [
    [x - 0.55 * rem, y],
    [x + 0.55 * rem, y],
  ];
  const place = (job, coming) => (pen, x, y) =>
    drawPlace(pen, x - 0.4 * rem, y - 0.4 * rem, 0.8 * rem, job, coming);
  const sign = (activity) => [
    describe(activity).word,
    (pen, x, y) => signDisc(pen, x, y, 0.52 * rem, describe(activity)),
  ];
  const bar = (label, activity) => [
    label,
    (pen, x, y) => drawBar(pen, { activity }, 0, y - 0.35 * rem, 2 * x, 0.7 * rem),
    WIDE,
  ];
  fill("legend", [
    ["Empty", (pen, x, y) => drawBody(pen, x, y, 0, 1.35 * rem, 0.9 * rem, null), WIDE],
    ["Loaded", (pen, x, y) => drawBody(pen, x, y, 0, 1.35 * rem, 0.9 * rem, { product: 0 }), WIDE],
    ["Reserved track", (pen, x, y) => drawReleased(pen, across(x, y), 0.3 * rem), WIDE],
    ["Closed", (pen, x, y) => drawClosed(pen, across(x, y), 0.25 * rem), WIDE],
    ["Charger", (pen, x, y) => drawBay(pen, x, y, rem, true)],
    ...[
      ["Door", (pen, x, y) => drawDoor(pen, x, y, 0.8 * rem, { spot: { across: Math.PI / 2 } }, colour.text)],
      ["Lift", (pen, x, y) => drawLift(pen, x, y, rem, {}, colour.text)],
    ].filter(([label]) => state.plant.gates.some(({ kind }) => kind === label.toLowerCase())),
    sign("standing"),
    sign("paused"),
    sign("fault"),
    ["Job on its way", place(null, true)],
    ...(products.length > MOST_PRODUCTS ? ["A job, coloured by product"] : products).map((name, product) => [
      name,
      place({ product }),
    ]),
    ...(state.plant.stations.some(({ kind }) => kind === "store") && products.length < MOST_PRODUCTS
      ? [["Transport order", place({ product: products.length })]]
      : []),
  ]);
  fill("timeline-legend", [
    bar("With a job", "working"),
    bar("Empty run", "fetching"),
    bar("Charging", "charging"),
    bar("Held up", "blocked"),
    bar("Fault", "down"),
  ]);
}

export function startLegends() {
  on("plant theme", showLegends);
}
