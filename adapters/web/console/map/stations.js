// A station's card: its state, its buffer places and the job on the machine. A small card shows less.

import { box, colour, disc, faded, font, line, metrics, productColour, signDisc, write } from "../paint.js";
import { isSelected } from "../store.js";
import { count, describe, jobLabel, plural, sentence, stationState } from "../words.js";
import { CARD_SHAPE } from "./floor.js";

const WIDEST = 14; // rem; closer in, the card stops growing
const FULL_FROM = 6.2;
const MOST_PLACES = 6; // a larger buffer is written as a number
const NO_JOB = {};

export function drawPlace(pen, x, y, size, job, coming) {
  if (job) box(pen, x, y, size, size, size / 5, job === NO_JOB ? colour.mark : productColour(job));
  else box(pen, x + 0.5, y + 0.5, size - 1, size - 1, size / 5, null, coming ? colour.accent : colour.lane);
  if (coming) disc(pen, x + size / 2, y + size / 2, size / 6, colour.accent);
  if (job && isSelected("job", job.id))
    box(pen, x - 1, y - 1, size + 2, size + 2, size / 4, null, colour.text, 2);
}

// Returns what can be clicked, topmost first.
export function drawStation(pen, camera, card, station) {
  const width = Math.min(card.width * camera.scale, WIDEST * metrics.rem);
  const height = width * CARD_SHAPE;
  // A card that has stopped growing keeps to the side of its spot that faces the dock.
  const [[anchorX, anchorY], [spotX, spotY]] = [camera.project(card.anchor), camera.project(card)];
  const within = (value, middle, slack) => Math.max(middle - slack / 2, Math.min(middle + slack / 2, value));
  const x = within(anchorX, spotX, card.width * camera.scale - width) - width / 2;
  const y = within(anchorY, spotY, card.height * camera.scale - height) - height / 2;
  if (!camera.sees([x, y], 2 * width)) return [];

  const status = describe(stationState(station));
  const abnormal = status.tone === "warn" || status.tone === "bad";
  const full = width >= FULL_FROM * metrics.rem;
  for (const dock of card.docks) {
    const [dockX, dockY] = camera.project(dock);
    const foot = [within(dockX, x + width / 2, width * 0.8), within(dockY, y + height / 2, height * 0.8)];
    line(pen, [[dockX, dockY], foot], colour.mark);
    if (full) disc(pen, dockX, dockY, width / 45, colour.card, colour.mark, 1.5);
  }
  const radius = full || station.kind === "machine" ? height / 9 : height / 2;
  if (isSelected("station", station.name))
    box(pen, x - 4, y - 4, width + 8, height + 8, radius + 3, null, colour.accent, 2.5);
  box(pen, x, y, width, height, radius, colour.card);
  if (abnormal) faded(pen, 0.14, () => box(pen, x, y, width, height, radius, colour[status.tone]));
  box(
    pen,
    x,
    y,
    width,
    height,
    radius,
    null,
    abnormal ? colour[status.tone] : colour.mark,
    abnormal ? 2 : Math.min(1, height / 12),
  );

  const area = { x, y, width, height };
  const jobs = full ? drawFull(pen, area, station, status) : drawSmall(pen, area, station, status, abnormal);
  return [
    ...jobs,
    { ...area, target: { kind: "station", name: station.name }, tip: `${station.name} · ${status.word}` },
  ];
}

function drawFull(pen, { x, y, width, height }, station, status) {
  const unit = width / 100;
  const [left, right, middle] = [x + 6 * unit, x + width - 6 * unit, y + 11 * unit];
  const words = stationState(station) === "open" ? sentence(station.kind) : `${status.sign} ${status.word}`;
  pen.font = font(Math.max(8.6 * unit, 9), 600);
  const taken = Math.min(pen.measureText(words).width, 58 * unit);
  write(pen, words, right, middle, colour[status.tone], "right", 58 * unit, 0);
  pen.font = font(11.5 * unit, 700);
  write(pen, station.name, left, middle, colour.text, "left", right - left - taken - 2 * unit);

  const row = y + height - 14 * unit;
  if (station.kind === "machine") return drawMachine(pen, left, right, row, unit, station);
  pen.font = font(Math.max(9 * unit, 9));
  if (station.kind === "store") return drawStore(pen, left, right, row, unit, station);
  if (station.kind === "sink") {
    write(
      pen,
      station.input_buffer
        ? `Holds ${station.inputCount} of ${station.input_buffer}`
        : `${count(station.delivered)} delivered`,
      left,
      row,
      colour.muted,
    );
    return [];
  }
  write(pen, `${count(station.outputCount)} waiting`, left, row, colour.muted);
  return drawBuffer(
    pen,
    { edge: right, direction: -1, row, room: 32 * unit },
    station.output.slice(0, 3),
    Math.min(3, station.outputCount),
    3,
    0,
  );
}

// The loads of jobs have their colours, and the others are grey.
function drawStore(pen, left, right, row, unit, { places, inputCount: loads, output, coming }) {
  if (!places || places > MOST_PLACES) {
    const text = places ? `${count(loads)} of ${count(places)} places` : plural(loads, "load");
    write(pen, text, left, row, colour.muted);
    return [];
  }
  const room = Math.min(right - left, Math.max(places, 3.5) * 14 * unit);
  const others = Array(Math.max(0, loads - output.length)).fill(NO_JOB);
  return drawBuffer(pen, { edge: left, direction: 1, row, room }, [...output, ...others], loads, places, coming);
}

// Input on the left, the machine in the middle, output on the right: parts flow as one reads.
function drawMachine(pen, left, right, row, unit, station) {
  const { working, progress } = station;
  const [size, centre] = [17 * unit, (left + right) / 2];
  const room = (right - left - size) / 2 - 2.5 * unit;
  const area = { x: centre - size / 2, y: row - size / 2, width: size, height: size };
  disc(pen, centre, row, size / 2 - unit, null, colour.lane, 2 * unit);
  if (working) {
    pen.beginPath();
    pen.arc(centre, row, size / 2 - unit, -Math.PI / 2, (2 * progress - 0.5) * Math.PI);
    Object.assign(pen, { strokeStyle: station.activity === "working" ? colour.good : colour.mark }).stroke();
    drawPlace(pen, centre - 4 * unit, row - 4 * unit, 8 * unit, working);
    pen.font = font(7 * unit, 700);
    if (station.batchCount > 1) write(pen, String(station.batchCount), centre, row, colour.ink, "center");
  } else if (station.output_buffer === 0 && station.output.length) {
    drawPlace(pen, centre - 4 * unit, row - 4 * unit, 8 * unit, station.output[0]);
  }
  return [
    ...(working ? [jobHit(area, working)] : []),
    ...drawBuffer(
      pen,
      { edge: left + room, direction: -1, row, room },
      station.input,
      station.inputCount,
      station.input_buffer,
      station.coming,
    ),
    ...drawBuffer(
      pen,
      { edge: right - room, direction: 1, row, room },
      station.output,
      station.outputCount,
      station.output_buffer,
      0,
    ),
  ];
}

function drawBuffer(pen, { edge, direction, row, room }, jobs, occupied, places, coming) {
  if (places > MOST_PLACES) {
    pen.font = font(room / 3.6, 600);
    write(pen, `${occupied}/${places}`, edge + (direction * room) / 2, row, colour.muted, "center");
    return [];
  }
  const pitch = room / Math.max(places, 3.5);
  const size = pitch * 0.86;
  const hits = [];
  for (let place = 0; place < places; place++) {
    const area = {
      x: edge + direction * (place + 0.5) * pitch - size / 2,
      y: row - size / 2,
      width: size,
      height: size,
    };
    drawPlace(pen, area.x, area.y, size, jobs[place], place >= occupied && place < occupied + coming);
    if (jobs[place]?.id) hits.push(jobHit(area, jobs[place]));
  }
  return hits;
}

const jobHit = (area, job) => ({
  ...area,
  target: { kind: "job", name: job.id },
  tip: `Job ${jobLabel(job)}`,
});

function drawSmall(pen, { x, y, width, height }, station, status, abnormal) {
  const { rem } = metrics;
  const named = height >= 0.8 * rem;
  const inset = Math.max(1.5, height / 8);
  if (station.working) {
    if (!abnormal) faded(pen, 0.22, () => box(pen, x, y, width, height, height / 9, colour.good));
    const thickness = named ? Math.max(2, height / 7) : height - 2 * inset;
    const length = (width - 2 * inset) * (named ? station.progress : 1);
    box(
      pen,
      x + inset,
      y + height - inset - thickness,
      length,
      thickness,
      1,
      abnormal ? colour.mark : colour.good,
    );
  }
  if (station.kind === "store" && station.inputCount) {
    const share = station.places ? Math.min(1, station.inputCount / station.places) : 1;
    faded(pen, 0.35, () => box(pen, x, y, Math.max(height, width * share), height, height / 2, colour.mark));
  }
  if (named) {
    pen.font = font(Math.min(0.9 * rem, height * 0.6), 600);
    const lift = station.working ? 0.42 : 0.53;
    write(
      pen,
      station.name,
      x + width / 2,
      y + height * lift,
      station.working ? colour.text : colour.muted,
      "center",
      width - 2,
    );
  }
  if (abnormal) signDisc(pen, x + width, y, 0.5 * rem, status);
  return [];
}
