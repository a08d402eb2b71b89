// The shift report's pictures. They are SVG, which prints sharp and needs no redrawing.

import { h, svg } from "../dom.js";
import { state } from "../store.js";
import { describe, duration } from "../words.js";

const ORDER = [
  "working",
  "carrying",
  "fetching",
  "charging",
  "waiting",
  "blocked",
  "paused",
  "sent",
  "out_of_service",
  "removed",
  "down",
  "fault",
  "silent",
  "mismatch",
  "idle",
];
const [WIDTH, MARGIN, LARGEST_SPOT, LABELLED] = [600, 32, 22, 8];

const inOrder = (states) => states.toSorted((one, other) => ORDER.indexOf(one) - ORDER.indexOf(other));
const sum = (numbers) => numbers.reduce((total, number) => total + number, 0);

export const totalOf = (device) => sum(Object.values(device.seconds));

export function stateBar(device) {
  const states = inOrder(Object.keys(device.seconds));
  const words = (name) => `${describe(name).word} ${duration(device.seconds[name])}`;
  let x = 0;
  const part = (name) => {
    const width = (100 * device.seconds[name]) / totalOf(device);
    x += width;
    return svg(
      "rect",
      { x: x - width, width, height: 1, class: `state ${name}` },
      svg("title", {}, words(name)),
    );
  };
  const attributes = { class: "states", viewBox: "0 0 100 1", preserveAspectRatio: "none", role: "img" };
  return svg("svg", { ...attributes, "aria-label": states.map(words).join(", ") }, states.map(part));
}

export function stateLegend(devices) {
  const states = inOrder([...new Set(devices.flatMap((device) => Object.keys(device.seconds)))]);
  const key = (name) =>
    h(
      "li",
      {},
      svg("svg", { viewBox: "0 0 1 1" }, svg("rect", { width: 1, height: 1, class: `state ${name}` })),
      describe(name).word,
    );
  return h("ul", { class: "legend" }, states.map(key));
}

// One map for each level on which time was lost. A spot's area is its time, and its number its place in the table.
export function lossMaps(places) {
  const nodes = state.plant.nodes.map(([name, x, y, level]) => ({ name, x, y, level }));
  const named = new Map(nodes.map((node) => [node.name, node]));
  const spots = places
    .map((place, rank) => ({ ...named.get(place.node), ...place, rank }))
    .filter(({ name }) => name);
  return [...new Set(spots.map(({ level }) => level))].map((level) => lossMap(nodes, spots, level));
}

function projection(nodes) {
  const extent = (axis) =>
    nodes.reduce(
      ([low, high], node) => [Math.min(low, node[axis]), Math.max(high, node[axis])],
      [Infinity, -Infinity],
    );
  const [[left, right], [bottom, top]] = [extent("x"), extent("y")];
  const scale = (WIDTH - 2 * MARGIN) / Math.max(right - left, 1.3 * (top - bottom), 1);
  const inset = (WIDTH - (right - left) * scale) / 2;
  return [
    ({ x, y }) => [inset + (x - left) * scale, MARGIN + (top - y) * scale],
    (top - bottom) * scale + 2 * MARGIN,
  ];
}

function lossMap(nodes, spots, level) {
  const { lanes, stations, levels } = state.plant;
  const [at, height] = projection(nodes.filter((node) => node.level === level));
  const here = lanes.filter(([start, end]) => nodes[start].level === level && nodes[end].level === level);
  const track = here.map(([start, end]) => `M${at(nodes[start])}L${at(nodes[end])}`).join("");
  const station = ({ name, drop, pick }) => {
    const [x, y] = at(nodes[drop ?? pick]);
    const marked = spots.some((each) => each.name === nodes[drop ?? pick].name);
    return [
      !marked &&
        svg("rect", { x: x - 3, y: y - 3, width: 6, height: 6, class: "dock" }, svg("title", {}, name)),
      stations.length <= 24 && svg("text", { x, y: y - 15, class: "dock" }, name),
    ];
  };
  const spot = ({ node, seconds, ...place }) => {
    const [cx, cy] = at(place);
    const r = Math.max(2, LARGEST_SPOT * Math.sqrt(seconds / spots[0].seconds));
    return svg("circle", { cx, cy, r, class: "loss" }, svg("title", {}, `${node}: ${duration(seconds)}`));
  };
  const label = (place) => {
    const [x, y] = at(place);
    return place.rank < LABELLED && svg("text", { x, y: y + 4, class: "rank" }, String(place.rank + 1));
  };
  const onLevel = spots.filter((each) => each.level === level);
  const picture = svg(
    "svg",
    {
      class: "losses",
      viewBox: `0 0 ${WIDTH} ${height}`,
      role: "img",
      "aria-label": "Where vehicles lost time",
    },
    svg("path", { d: track, class: "track" }),
    onLevel.map(spot),
    stations.filter(({ drop, pick }) => nodes[drop ?? pick].level === level).map(station),
    onLevel.toReversed().map(label),
  );
  return h("figure", {}, picture, levels.length > 1 && h("figcaption", {}, levels[level]));
}
