// The geometry of one map of the plant: its track, and a free spot beside each station for that station's card.

import { Curves } from "./curves.js";

export const CARD_SHAPE = 0.44; // height over width
export const GATE_SIZE = 1.5; // in vehicle lengths
const CARD_WIDTHS = [44, 34, 26, 20, 16, 13, 10, 8, 6.5, 5, 4, 3, 2]; // in vehicle lengths
const TOLERATED = 0.05; // share of the cards that may cover track
const HOPELESS = 0.5;

export function readFloor(plant, level) {
  const nodes = plant.nodes.map(([name, x, y, level]) => ({ name, x, y, level }));
  const here = (index) => nodes[index].level === level;
  const curves = new Curves(plant.curves, nodes);
  const lanes = plant.lanes
    .filter(([start, end]) => here(start) && here(end))
    .map(([start, end, twoWay]) => ({ start: nodes[start], end: nodes[end], twoWay }));
  for (const lane of lanes) {
    const [there, back] = [curves.through([lane.start, lane.end]), curves.through([lane.end, lane.start])];
    lane.lines = lane.twoWay && there.length + back.length > 4 ? [there, back] : [there];
  }
  const drawn = lanes.flatMap(({ lines }) => lines.flatMap((points) => points.slice(1, -1)));
  const stations = plant.stations
    .map(({ drop, pick }, index) => ({
      index,
      docks: [...new Set([drop, pick])].filter((node) => node !== null && here(node)),
    }))
    .filter(({ docks }) => docks.length)
    .map(({ index, docks }) => ({ index, docks: docks.map((node) => nodes[node]) }));
  const own = nodes.filter((node) => node.level === level);
  const vehicleLength = plant.vehicles.reduce((most, { length }) => Math.max(most, length), 0.3);
  const lengths = lanes
    .map(({ start, end }) => Math.hypot(end.x - start.x, end.y - start.y))
    .sort((a, b) => a - b);
  const chargers = new Set(plant.chargers);
  const bays = [...new Set([...plant.parking, ...chargers])]
    .filter(here)
    .map((index) => ({
      ...nodes[index],
      width: vehicleLength,
      height: vehicleLength,
      charger: chargers.has(index),
    }));
  const size = GATE_SIZE * vehicleLength;
  const gates = plant.gates
    .flatMap(({ spots }) => spots.filter((spot) => spot.level === level))
    .map(({ x, y }) => ({ x, y, width: 1.2 * size, height: size }));
  const cards = placeCards(stations, lanes, [...bays, ...gates], boundsOf([...own, ...drawn]), vehicleLength);
  const corners = ({ x, y, width = vehicleLength, height = vehicleLength }) =>
    [-1, 1].map((side) => ({ x: x + (side * width) / 2, y: y + (side * height) / 2 }));
  return {
    level,
    nodes,
    lanes,
    curves,
    bays,
    cards,
    vehicleLength,
    named: new Map(nodes.map((node) => [node.name, node])),
    spacing: lengths[lengths.length >> 1] || 1, // of nodes, typically
    bounds: boundsOf([...own, ...drawn, ...cards].flatMap(corners)),
  };
}

function boundsOf(points) {
  const bounds = { left: Infinity, right: -Infinity, bottom: Infinity, top: -Infinity };
  for (const { x, y } of points) {
    bounds.left = Math.min(bounds.left, x);
    bounds.right = Math.max(bounds.right, x);
    bounds.bottom = Math.min(bounds.bottom, y);
    bounds.top = Math.max(bounds.top, y);
  }
  return bounds;
}

// A plant file says where vehicles stop, but not where machines stand. So try ever smaller cards until they fit.
function placeCards(stations, lanes, bays, bounds, vehicleLength) {
  const span = Math.max(bounds.right - bounds.left, 2 * (bounds.top - bounds.bottom));
  const widest = Math.max(span / 6, 3 * vehicleLength);
  const widths = CARD_WIDTHS.map((lengths) => lengths * vehicleLength).filter((width) => width < widest);
  let [cards, crowded] = [[], 0];
  for (const width of [widest, ...widths]) {
    const taken = new Grid(width / 12);
    for (const points of lanes.flatMap(({ lines }) => lines))
      points.slice(1).forEach((point, index) => taken.addLine(points[index], point));
    for (const bay of bays) taken.addBox(bay);
    cards = stations.map((station) =>
      placeCard(station, width, Math.max(0.75 * vehicleLength, width / 9), taken, bounds),
    );
    crowded = cards.filter(({ covered }) => covered).length / cards.length;
    if (crowded <= TOLERATED) break;
  }
  return crowded > HOPELESS ? pinCards(stations, 0.7 * vehicleLength) : cards;
}

// On a floor that is all track, such as a warehouse grid, each station is a small tag on its own dock.
function pinCards(stations, width) {
  const height = width * CARD_SHAPE;
  const stacked = new Map();
  return stations.map(({ index, docks: [dock] }) => {
    const place = stacked.get(dock) ?? 0;
    stacked.set(dock, place + 1);
    return {
      index,
      width,
      height,
      x: dock.x,
      y: dock.y + (0.55 - 1.1 * place) * height,
      docks: [],
      anchor: dock,
    };
  });
}

function placeCard({ index, docks }, width, gap, taken, bounds) {
  const height = width * CARD_SHAPE;
  const { left, right, bottom, top } = boundsOf(docks);
  // Docks far apart are two doors of a long machine; its card goes by the first.
  const near =
    right - left < 1.5 * width && top - bottom < 1.5 * width
      ? { left, right, bottom, top }
      : boundsOf([docks[0]]);
  const [x, y] = [(near.left + near.right) / 2, (near.bottom + near.top) / 2];
  const options = [];
  for (const away of [gap, gap + height / 2, gap + height]) {
    for (const slide of [0, -0.3, 0.3, -0.6, 0.6]) {
      const cost = (away - gap) / height + Math.abs(slide);
      options.push(
        { x: x + slide * width, y: near.top + away + height / 2, cost },
        { x: x + slide * width, y: near.bottom - away - height / 2, cost },
        { x: near.right + away + width / 2, y: y + slide * height, cost: cost + 0.05 },
        { x: near.left - away - width / 2, y: y + slide * height, cost: cost + 0.05 },
      );
    }
  }
  for (const option of options) {
    const outside =
      option.x < bounds.left || option.x > bounds.right || option.y < bounds.bottom || option.y > bounds.top;
    Object.assign(option, { width, height, cost: option.cost + (outside ? 0.1 : 0) });
  }
  let best = { covered: Infinity };
  for (const option of options.sort((one, other) => one.cost - other.cost)) {
    option.covered = taken.countIn(option, best.covered);
    if (option.covered < best.covered) best = option;
    if (!best.covered) break;
  }
  taken.addBox(best);
  return { ...best, index, docks, anchor: { x, y } };
}

class Grid {
  #cells = new Set();

  constructor(size) {
    this.size = size;
  }

  #key = (column, row) => column * 2 ** 24 + row;
  #cell = (metres) => Math.floor(metres / this.size);

  *#within({ x, y, width, height }) {
    for (let column = this.#cell(x - width / 2); column <= this.#cell(x + width / 2); column++) {
      for (let row = this.#cell(y - height / 2); row <= this.#cell(y + height / 2); row++)
        yield this.#key(column, row);
    }
  }

  addLine(start, end) {
    const steps = Math.min(2000, Math.ceil(Math.hypot(end.x - start.x, end.y - start.y) / this.size) || 1);
    for (let step = 0; step <= steps; step++) {
      const [x, y] = [
        start.x + ((end.x - start.x) * step) / steps,
        start.y + ((end.y - start.y) * step) / steps,
      ];
      this.#cells.add(this.#key(this.#cell(x), this.#cell(y)));
    }
  }

  addBox(box) {
    for (const key of this.#within(box)) this.#cells.add(key);
  }

  countIn(box, enough) {
    let found = 0;
    for (const key of this.#within(box)) {
      found += this.#cells.has(key);
      if (found >= enough) break;
    }
    return found;
  }
}
