// Lanes, bays and what is reserved or closed on them.

import { box, colour, disc, faded, finish, font, line, metrics, signDisc, write } from "../paint.js";
import { describe } from "../words.js";

const apartOnScreen = (from, to) => Math.hypot(to[0] - from[0], to[1] - from[1]);
const middlePiece = (points) => points.slice((points.length >> 1) - 1, (points.length >> 1) + 1);

export function laneWidth(camera, floor) {
  const metres = Math.min(0.9 * floor.vehicleLength, 0.28 * floor.spacing);
  return Math.min(1.1 * metrics.rem, Math.max(1.8, metres * camera.scale));
}

export function drawTrack(pen, camera, floor) {
  const width = laneWidth(camera, floor);
  const apart = floor.spacing * camera.scale;
  const isInView = (points) =>
    camera.sees(points[0], Math.max(...points.map((to) => apartOnScreen(points[0], to))) + width);
  const lanes = floor.lanes
    .flatMap(({ lines, twoWay }) => lines.map((points) => ({ points: points.map(camera.project), twoWay })))
    .filter(({ points }) => isInView(points));
  pen.beginPath();
  for (const { points } of lanes) {
    pen.moveTo(...points[0]);
    for (const point of points.slice(1)) pen.lineTo(...point);
  }
  finish(pen, null, colour.lane, width);
  if (width >= 3 && apart >= 10)
    drawArrows(
      pen,
      lanes.filter(({ twoWay }) => !twoWay),
      width,
    );

  if (apart > 4.5 * metrics.rem && !camera.fitted) drawNodes(pen, camera, floor, width);
  const size = Math.max(floor.vehicleLength * camera.scale, Math.min(1.5 * metrics.rem, 0.8 * apart));
  for (const bay of floor.bays) {
    if (camera.sees(camera.project(bay), size))
      drawBay(pen, ...camera.project(bay), Math.max(size, 3), bay.charger);
  }
}

function drawArrows(pen, lanes, width) {
  const size = Math.max(1.9, width * 0.3);
  pen.beginPath();
  for (const { points } of lanes) {
    const [from, to] = middlePiece(points);
    const length = apartOnScreen(from, to);
    if (!length || apartOnScreen(points[0], points.at(-1)) < 12) continue;
    const [x, y] = [(from[0] + to[0]) / 2, (from[1] + to[1]) / 2];
    const [dx, dy] = [((to[0] - from[0]) / length) * size, ((to[1] - from[1]) / length) * size];
    pen.moveTo(x - dx / 2 - dy, y - dy / 2 + dx);
    pen.lineTo(x + dx / 2, y + dy / 2);
    pen.lineTo(x - dx / 2 + dy, y - dy / 2 - dx);
  }
  finish(pen, null, colour.mark, Math.max(1, width / 9));
}

function drawNodes(pen, camera, floor, width) {
  pen.font = font(0.72 * metrics.rem);
  for (const node of floor.nodes) {
    const [x, y] = camera.project(node);
    if (node.level !== floor.level || !camera.sees([x, y], 60)) continue;
    disc(pen, x, y, width / 5, colour.mark);
    write(pen, node.name, x + width * 0.7, y + width * 1.05, colour.muted);
  }
}

const BOLT = [
  [0.1, -0.34],
  [-0.2, 0.06],
  [-0.02, 0.06],
  [-0.1, 0.34],
  [0.2, -0.08],
  [0.02, -0.08],
];

export function drawBay(pen, x, y, size, charger) {
  box(
    pen,
    x - size / 2,
    y - size / 2,
    size,
    size,
    size / 5,
    colour.floor,
    size < 8 ? colour.lane : colour.mark,
  );
  if (charger) {
    line(
      pen,
      BOLT.map(([right, down]) => [x + right * size, y + down * size]),
    );
    finish(pen, colour.good);
  } else if (size >= 12) {
    pen.font = font(size * 0.55, 700);
    write(pen, "P", x, y + 1, colour.mark, "center");
  }
}

export function drawReleased(pen, points, width) {
  faded(pen, 0.6, () => line(pen, points, colour.accent, width));
}

export function drawPlanned(pen, points, width) {
  const dot = Math.max(2.5, width * 0.5);
  line(pen, points, colour.accent, dot, [0.1, dot * 2]);
}

export function drawClosed(pen, points, width) {
  const [from, to] = middlePiece(points);
  line(pen, points, colour.bad, Math.max(2, width));
  signDisc(pen, (from[0] + to[0]) / 2, (from[1] + to[1]) / 2, 0.52 * metrics.rem, describe("closed"));
}

export function distanceToLane(camera, { lines }, x, y) {
  const pieces = lines
    .map((points) => points.map(camera.project))
    .flatMap((points) => points.slice(1).map((to, index) => [points[index], to]));
  return Math.min(...pieces.map((piece) => distanceToPiece(piece, x, y)));
}

function distanceToPiece([[x1, y1], [x2, y2]], x, y) {
  const along = Math.max(
    0,
    Math.min(1, ((x - x1) * (x2 - x1) + (y - y1) * (y2 - y1)) / ((x2 - x1) ** 2 + (y2 - y1) ** 2 || 1)),
  );
  return Math.hypot(x1 + along * (x2 - x1) - x, y1 + along * (y2 - y1) - y);
}
