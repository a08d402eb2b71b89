// The floor map. Three layers are redrawn at three rates: track, stations, and what moves.

import { byId, h, hideTip, render, showTip } from "../dom.js";
import { begin, colour, line, metrics } from "../paint.js";
import { laneOf } from "../panels/pieces.js";
import { on, select, state } from "../store.js";
import { Camera, steer } from "./camera.js";
import { readFloor } from "./floor.js";
import { drawEvacuation, drawGates } from "./gates.js";
import { Motion } from "./motion.js";
import { drawStation } from "./stations.js";
import { distanceToLane, drawClosed, drawPlanned, drawReleased, drawTrack, laneWidth } from "./track.js";
import { drawVehicles } from "./vehicles.js";

const PAINT_MS = 30;
const DEEP = 1.3; // width over depth, below which the page is laid out round a tall map
const MANY_STATIONS = 16;
const CLOSE_UP = 1.1; // rem between nodes, at least, when the map goes to something

const camera = new Camera();
const outdated = { track: true, stations: true, vehicles: true };
const hits = { stations: [], vehicles: [] };
let floor = null;
let motions = [];
let lastFrame = null;
let paintedAt = 0;
let following = false; // the camera keeps the selected vehicle in view, until someone moves it

const redrawAll = () => Object.assign(outdated, { track: true, stations: true, vehicles: true });
const onThisFloor = (points) => points.filter((point) => point?.level === floor.level);
const named = (names) => onThisFloor(names.map((name) => floor.named.get(name)));
const wayOf = (names) => floor.curves.through(named(names)).map(camera.project);
const laneLine = (names) => {
  const ends = named(names);
  return ends.length === 2 ? floor.curves.between(...ends).map(camera.project) : [];
};

function fit() {
  if (floor) camera.fit(floor.bounds, metrics.rem);
  redrawAll();
}

function showLevel(level) {
  floor = readFloor(state.plant, level);
  byId("level").value = level;
  const { left, right, bottom, top } = floor.bounds;
  const large = floor.cards.length > MANY_STATIONS;
  document.querySelector("main").classList.toggle("deep", large && right - left < DEEP * (top - bottom));
  if (camera.fitted) fit();
  redrawAll();
}

function takePlant() {
  const { levels } = state.plant;
  render(
    byId("level"),
    levels.map((name, value) => h("option", { value }, name)),
  );
  byId("level").hidden = levels.length < 2;
  motions = [];
  showLevel(Math.min(floor?.level ?? 0, levels.length - 1));
}

function takeFrame() {
  const { vehicles, number, seconds } = state.frame;
  const unbroken = number - lastFrame <= 3; // after a longer gap the way that a vehicle took is not known
  lastFrame = number;
  motions = vehicles.map((vehicle, index) => {
    const motion = motions[index];
    if (vehicle.x === null) return null;
    if (!motion || !unbroken || motion.level !== vehicle.level) return new Motion(vehicle);
    motion.follow(vehicle, floor.nodes, seconds);
    return motion;
  });
  outdated.stations = outdated.vehicles = true;
}

function paintStations(pen) {
  const width = laneWidth(camera, floor);
  const { selected, detail, board, frame } = state;
  if (selected?.kind === "lane") line(pen, laneLine([selected.start, selected.end]), colour.text, width + 4);
  if (detail?.planned) drawPlanned(pen, wayOf([...detail.released.slice(-1), ...detail.planned]), width);
  for (const points of board?.closed_lanes.map(laneLine) ?? [])
    if (points.length) drawClosed(pen, points, width);
  hits.stations = floor.cards.flatMap((card) => drawStation(pen, camera, card, frame.stations[card.index]));
  if (board?.evacuating) drawEvacuation(pen, camera, floor);
  hits.stations.push(...drawGates(pen, camera, floor));
}

function paintVehicles(pen) {
  const placed = [];
  state.frame.vehicles.forEach((vehicle, index) => {
    const motion = motions[index];
    if (motion?.level !== floor.level) return;
    const released = onThisFloor(vehicle.released.map((node) => floor.nodes[node]));
    if (released.length)
      drawReleased(
        pen,
        [motion, ...motion.ahead, ...floor.curves.onward(vehicle, released)].map(camera.project),
        Math.max(2, laneWidth(camera, floor)),
      );
    if (camera.sees(camera.project(motion), 60))
      placed.push([vehicle, ...camera.project(motion), motion.theta]);
  });
  hits.vehicles = drawVehicles(
    pen,
    camera,
    floor,
    placed,
    hits.stations.filter(({ target }) => target.kind === "station"),
  );
}

function paint(time) {
  requestAnimationFrame(paint);
  if (!state.frame || time - paintedAt < PAINT_MS) return;
  for (const motion of motions) if (motion?.advance((time - paintedAt) / 1000)) outdated.vehicles = true;
  paintedAt = time;
  if (following) follow();
  const [track, stations, vehicles] = byId("map").children;
  if (outdated.track) drawTrack(begin(track).pen, camera, floor);
  if (outdated.stations) paintStations(begin(stations).pen);
  if (outdated.vehicles) paintVehicles(begin(vehicles).pen);
  Object.assign(outdated, { track: false, stations: false, vehicles: false });
}

function hitAt(x, y) {
  const within = (hit) => x >= hit.x && x <= hit.x + hit.width && y >= hit.y && y <= hit.y + hit.height;
  const found = hits.vehicles.find(within) ?? hits.stations.find(within);
  if (found || !floor) return found;
  let [nearest, reach] = [null, laneWidth(camera, floor) / 2 + 4];
  for (const lane of floor.lanes) {
    const distance = distanceToLane(camera, lane, x, y);
    if (distance < reach) [nearest, reach] = [lane, distance];
  }
  const target = nearest && laneOf(nearest.start.name, nearest.end.name);
  return target && { target, tip: `Lane ${target.name}` };
}

function whereIs({ kind, name, start }) {
  const { vehicles, stations } = state.frame;
  if (kind === "lane") return floor.named.get(start);
  if (kind === "vehicle") return motions[vehicles.findIndex((vehicle) => vehicle.name === name)];
  if (kind === "gate") {
    const spots = state.plant.gates.find((gate) => gate.name === name)?.spots ?? [];
    return onThisFloor(spots)[0] ?? spots[0];
  }
  const station = kind === "station" && stations.find((each) => each.name === name);
  return station && floor.nodes[station.drop ?? station.pick];
}

// Something chosen from a list is brought into view, unless it can be made out already.
function reveal() {
  const spot = state.frame && whereIs(state.selected);
  if (!spot) return;
  following = state.selected.kind === "vehicle";
  if (spot.level !== floor.level) showLevel(spot.level);
  const closeUp = (CLOSE_UP * metrics.rem) / floor.spacing;
  if (camera.scale > closeUp / 2 && camera.sees(camera.project(spot))) return;
  Object.assign(camera, { x: spot.x, y: spot.y, scale: Math.max(camera.scale, closeUp), fitted: false });
  redrawAll();
}

function follow() {
  const spot = whereIs(state.selected);
  if (!spot || camera.fitted) return;
  const [x, y] = camera.project(spot);
  const beyond = (at, size) => Math.min(Math.max(at, 0.25 * size), 0.75 * size) - at;
  const [right, down] = [beyond(x, camera.width), beyond(y, camera.height)];
  if (Math.hypot(right, down) < 1) return;
  camera.pan(right, down);
  redrawAll();
}

export function startMap() {
  const element = byId("map");
  const zoom = (factor) => () => {
    camera.zoom(factor);
    redrawAll();
  };
  steer(element, camera, {
    moved() {
      following = false;
      hideTip();
      redrawAll();
    },
    clicked: (x, y) => select(hitAt(x, y)?.target ?? null),
    hovered(event, x, y) {
      const hit = hitAt(x, y);
      element.classList.toggle("over", Boolean(hit));
      showTip(event, hit?.tip);
    },
  });
  element.onpointerleave = hideTip;
  byId("zoom-in").onclick = zoom(1.5);
  byId("zoom-out").onclick = zoom(1 / 1.5);
  byId("zoom-fit").onclick = fit;
  byId("level").onchange = ({ target }) => {
    showLevel(Number(target.value));
    fit();
  };
  new ResizeObserver(() => {
    Object.assign(camera, { width: element.clientWidth, height: element.clientHeight });
    if (camera.fitted) fit();
    redrawAll();
  }).observe(element);
  on("plant", takePlant);
  on("frame", takeFrame);
  on("theme", redrawAll);
  on("selected detail board", () => (outdated.stations = outdated.vehicles = true));
  on("selected", () => (following = false));
  on("reveal", reveal);
  requestAnimationFrame(paint);
}
