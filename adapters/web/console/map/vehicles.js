// A vehicle on the map: its body and load, its name and charge, and a sign when it is held up.

import { box, colour, disc, faded, finish, font, metrics, productColour, signDisc, write } from "../paint.js";
import { isSelected } from "../store.js";
import { describe, jobLabel, vehicleState } from "../words.js";

const FEW = 25; // with no more in view, each is named however far away
const LOW_CHARGE = 20;
const SIGNED = new Set(["standing", "charging", "sent", "paused", "fault", "out_of_service"]);

export function drawBody(pen, x, y, theta, length, width, load, outline = colour.text) {
  pen.save();
  pen.translate(x, y);
  pen.rotate(-theta);
  pen.beginPath();
  for (const [along, across] of [
    [-0.5, -0.5],
    [0.22, -0.5],
    [0.54, 0],
    [0.22, 0.5],
    [-0.5, 0.5],
  ])
    pen.lineTo(along * length, across * width);
  pen.closePath();
  finish(pen, load ? outline : colour.card, outline, Math.max(1, Math.min(2, length / 13)));
  const side = Math.min(width, length) * 0.7;
  if (load) box(pen, -0.1 * length - side / 2, -side / 2, side, side, side / 5, productColour(load));
  pen.restore();
}

// `placed` is [vehicle, x, y, theta] for each. Names keep off `cards`. Returns what can be clicked.
export function drawVehicles(pen, camera, floor, placed, cards) {
  const { rem } = metrics;
  // From afar a vehicle is drawn larger than life, as far as the spacing of the nodes allows.
  const roomy = placed.length <= FEW || floor.spacing * camera.scale >= 1.4 * rem;
  const least = Math.max(
    (roomy ? 1.2 : 0.82) * rem,
    Math.min(1.6 * rem, 0.85 * floor.spacing * camera.scale),
  );
  const drawn = placed.map(([vehicle, pivotX, pivotY, theta]) => {
    const [ahead, left] = vehicle.reference.map((metres) => metres * camera.scale);
    const x = pivotX - ahead * Math.cos(theta) + left * Math.sin(theta);
    const y = pivotY + ahead * Math.sin(theta) + left * Math.cos(theta);
    const length = Math.max(least, vehicle.length * camera.scale);
    const load = vehicle.loaded ? vehicle.job : null;
    const chosen = isSelected("vehicle", vehicle.name) || (load && isSelected("job", load.id));
    if (chosen) {
      faded(pen, 0.2, () => disc(pen, x, y, Math.max(rem, length * 0.9), colour.accent));
      finish(pen, null, colour.accent, 2);
    }
    const width = length * Math.min(1, Math.max(0.5, vehicle.width / vehicle.length));
    drawBody(pen, x, y, theta, length, width, load, vehicle.activity === "fault" ? colour.bad : colour.text);
    return { vehicle, x, y, length, chosen };
  });

  const body = ({ x, y, length }) => ({
    x: x - length * 0.4,
    y: y - length * 0.4,
    width: length * 0.8,
    height: length * 0.8,
  });
  const taken = [...drawn.map(body), ...cards];
  const hits = [];
  for (const { vehicle, x, y, length, chosen } of drawn.sort(
    (one, other) => Boolean(other.chosen) - Boolean(one.chosen),
  )) {
    const activity = vehicleState(vehicle);
    const status = describe(activity);
    if (roomy || chosen || status.tone === "bad") drawLabel(pen, vehicle, x, y, length, taken, chosen);
    const everyday = activity === "standing" || activity === "charging";
    if (SIGNED.has(activity) && (roomy || !everyday))
      signDisc(pen, x + length * 0.45, y - length * 0.45, 0.48 * rem, status);
    const reach = Math.max(length * 0.6, 0.6 * rem);
    hits.push({
      x: x - reach,
      y: y - reach,
      width: 2 * reach,
      height: 2 * reach,
      target: { kind: "vehicle", name: vehicle.name },
      tip: `${vehicle.name} · ${status.word}${vehicle.job ? ` · job ${jobLabel(vehicle.job)}` : ""}`,
    });
  }
  return hits;
}

const overlap = (a, b) =>
  a.x < b.x + b.width && b.x < a.x + a.width && a.y < b.y + b.height && b.y < a.y + a.height;

function drawLabel(pen, { name, charge }, x, y, length, taken, insist) {
  const { rem } = metrics;
  pen.font = font(0.72 * rem, 700);
  const width = Math.min(pen.measureText(name).width, 8 * rem) + 0.4 * rem;
  const height = (charge === null ? 0.95 : 1.25) * rem;
  const gap = length * (insist ? 0.95 : 0.6);
  const [centred, level] = [x - width / 2, y - height / 2];
  const spots = [
    [centred, y + gap],
    [centred, y - gap - height],
    [x + gap, level],
    [x - gap - width, level],
    [centred, y + gap + height + 1],
  ].map(([left, top]) => ({ x: left, y: top, width, height }));
  const spot = spots.find((each) => !taken.some((other) => overlap(each, other))) ?? (insist && spots[0]);
  if (!spot) return;
  taken.push(spot);
  faded(pen, 0.85, () => box(pen, spot.x, spot.y, width, height, 3, colour.floor));
  write(pen, name, spot.x + width / 2, spot.y + 0.52 * rem, colour.text, "center", 8 * rem);
  if (charge === null) return;
  const [left, top, full] = [spot.x + 0.2 * rem, spot.y + 0.95 * rem, width - 0.4 * rem];
  box(pen, left, top, full, 0.22 * rem, 1, colour.lane);
  box(pen, left, top, (full * charge) / 100, 0.22 * rem, 1, charge < LOW_CHARGE ? colour.bad : colour.good);
}
