// The stretch of time that the charts and the timeline share.

import { shownRange, state } from "../store.js";
import { clockOffset } from "../words.js";

const STEPS = [1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720].map((minutes) => minutes * 60);
const SHORTEST = 5 * 60;

// It grows from the daemon's start until it is as long as the chosen range, and then it slides.
export function timeAxis(left, right) {
  const { now } = state.board;
  const start = Math.max(state.plant.started, now - shownRange());
  const span = Math.max(now - start, SHORTEST);
  return {
    start,
    x: (time) => left + ((time - start) / span) * (right - left),
    timeAt: (x) => start + ((x - left) / (right - left)) * span,
    ticks(apart) {
      const step = STEPS.find((each) => (each / span) * (right - left) >= apart) ?? STEPS.at(-1);
      const first = Math.ceil((start + clockOffset()) / step) * step - clockOffset();
      return Array.from(
        { length: Math.floor((start + span - first) / step) + 1 },
        (_, index) => first + index * step,
      );
    },
  };
}
