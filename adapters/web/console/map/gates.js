// Doors and lifts on the map, and the places that count in an evacuation.

import { box, colour, faded, font, line, metrics, signDisc, write } from "../paint.js";
import { isSelected, state } from "../store.js";
import { describe } from "../words.js";
import { GATE_SIZE } from "./floor.js";

const FEW = 12; // with no more on a floor, each is named however far away

// Returns what can be clicked.
export function drawGates(pen, camera, floor) {
  const size = Math.max(GATE_SIZE * floor.vehicleLength * camera.scale, 1.3 * metrics.rem);
  const here = state.plant.gates.flatMap((gate, index) => {
    const [activity, cabin] = state.frame.gates[index];
    return gate.spots
      .filter(({ level }) => level === floor.level)
      .map((spot) => ({ ...gate, spot, activity, present: cabin === spot.node }));
  });
  return here.map((gate) => {
    const [x, y] = camera.project(gate.spot);
    const status = describe(gate.activity);
    const chosen = isSelected("gate", gate.name);
    const faulty = status.tone === "bad" || gate.activity === "out_of_service";
    const ink = chosen ? colour.accent : faulty ? colour[status.tone] : colour.text;
    (gate.kind === "door" ? drawDoor : drawLift)(pen, x, y, size, gate, ink);
    if (faulty) signDisc(pen, x + size / 2, y - size / 2, 0.48 * metrics.rem, status);
    if (here.length <= FEW || chosen || faulty) {
      pen.font = font(0.72 * metrics.rem, 700);
      write(pen, gate.name, x, y - size / 2 - 0.6 * metrics.rem, colour.muted, "center", 10 * metrics.rem);
    }
    return {
      x: x - size / 2,
      y: y - size / 2,
      width: size,
      height: size,
      target: { kind: "gate", name: gate.name },
      tip: `${gate.name} · ${status.word}`,
    };
  });
}

// Two leaves across the lane, which slide apart.
export function drawDoor(pen, x, y, size, { spot, activity }, ink) {
  const gap = { held_open: 0.36, moving: 0.2 }[activity] ?? 0;
  const at = (share) => [x + Math.cos(spot.across) * size * share, y - Math.sin(spot.across) * size * share];
  const stroke = activity === "held_open" && ink === colour.text ? colour.good : ink;
  for (const side of [-1, 1]) line(pen, [at(side * gap), at(side * 0.5)], stroke, Math.max(2.5, size / 12));
}

// The shaft, which is filled while the cabin is on this floor.
export function drawLift(pen, x, y, size, { activity, present }, ink) {
  const stroke = present && activity === "held_open" && ink === colour.text ? colour.good : ink;
  box(pen, x - size / 2, y - size / 2, size, size, 2, present ? colour.card : null, stroke, present ? 2.5 : 1);
  for (const side of [-1, 1]) {
    const arrow = [-1, 0, 1].map((across) => [x + across * size * 0.14, y + side * size * (across ? 0.1 : 0.26)]);
    line(pen, arrow, present ? stroke : colour.muted, Math.max(1.2, size / 20));
  }
}

export function drawEvacuation(pen, camera, floor) {
  const size = Math.max(1.4 * floor.vehicleLength * camera.scale, metrics.rem);
  for (const [nodes, ink] of [
    [state.plant.keep_clear, colour.bad],
    [state.plant.safe_places, colour.good],
  ]) {
    for (const node of nodes.map((index) => floor.nodes[index]).filter(({ level }) => level === floor.level)) {
      const [x, y] = camera.project(node);
      faded(pen, 0.3, () => box(pen, x - size / 2, y - size / 2, size, size, size / 5, ink));
    }
  }
}
