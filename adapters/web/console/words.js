// How states, times and numbers are written.

import { state } from "./store.js";

// Each state has a word and a sign besides its colour.
const STATES = {
  idle: ["Idle", "○", "quiet"],
  fetching: ["Fetching", "▷", "busy"],
  carrying: ["Carrying", "▶", "busy"],
  standing: ["Waiting", "…", "warn"],
  charging: ["Charging", "+", "good"],
  sent: ["Sent away", "→", "warn"],
  paused: ["Paused", "II", "warn"],
  fault: ["Fault", "!", "bad"],
  removed: ["Removed", "–", "quiet"],
  out_of_service: ["Out of service", "–", "warn"],
  working: ["Working", "●", "good"],
  setting_up: ["Setting up", "◐", "busy"],
  parked: ["Parked", "○", "quiet"],
  scrap: ["Scrap", "✕", "warn"],
  open: ["Open", "○", "quiet"],
  shut: ["Shut", "■", "quiet"],
  moving: ["Moving", "▷", "busy"],
  held_open: ["Open", "○", "good"],
  blocked: ["Blocked", "■", "warn"],
  down: ["Down", "✕", "bad"],
  silent: ["Silent", "?", "bad"],
  mismatch: ["Mismatch", "≠", "bad"],
  waiting: ["Waiting", "○", "quiet"],
  carried: ["Carried", "▶", "busy"],
  queued: ["Queued", "…", "quiet"],
  ready: ["Ready", "◆", "busy"],
  held: ["Held", "!", "bad"],
  finished: ["Finished", "✓", "good"],
  cancelled: ["Cancelled", "–", "quiet"],
  lost: ["Lost", "✕", "bad"],
  closed: ["Closed", "✕", "bad"],
  stopped: ["Stopped", "■", "bad"],
  unknown: ["Not known", "?", "bad"],
  cancelling: ["Cancelled, leaving", "–", "warn"],
  late: ["Late", "!", "warn"],
  running: ["Running", "▶", "busy"],
  new: ["New", "+", "good"],
  same: ["Known already", "=", "quiet"],
  empty: ["Not placed", "–", "quiet"],
  differs: ["Differs", "≠", "warn"],
  rejected: ["Rejected", "✕", "bad"],
  alarm: ["Alarm", "!", "bad"],
  instruction: ["Instruction", "›", "busy"],
  wait: ["Wait", "…", "warn"],
};

export function describe(activity) {
  const [word, sign, tone] = STATES[activity] ?? [activity, "?", "quiet"];
  return { word, sign, tone };
}

export const vehicleState = ({ activity, driving, handling }) =>
  !driving && !handling && (activity === "fetching" || activity === "carrying") ? "standing" : activity;

export const stationState = ({ activity, kind }) =>
  activity === "idle" && kind !== "machine" ? "open" : activity;

export const sentence = (text) => text.charAt(0).toUpperCase() + text.slice(1);

export const count = (number) => Math.round(number).toLocaleString("en");

export const plural = (number, thing) => `${count(number)} ${thing}${number === 1 ? "" : "s"}`;

export const rate = (number) => (number < 100 ? number.toFixed(1) : count(number));

export const percent = (share) => `${Math.round(share * 100)}%`;

export function duration(seconds) {
  const minutes = Math.round(seconds / 60);
  if (seconds < 59.5) return `${Math.max(0, Math.round(seconds))} s`;
  if (minutes < 60) return `${minutes} min`;
  if (minutes >= 48 * 60) return `${Math.round(minutes / 1440)} days`;
  return `${Math.floor(minutes / 60)} h${minutes % 60 ? ` ${minutes % 60} min` : ""}`;
}

export const timeZone = () => Intl.DateTimeFormat().resolvedOptions().timeZone;

// Through the plant's clock and back, 14:00 may have become 13:59:59.9.
const toTheSecond = (time) => new Date(Math.round(new Date(time) / 1000) * 1000);

// A moment of the wall clock. The year is left out while it is this one.
export function moment(time, withSeconds = false, withYear = false) {
  const date = toTheSecond(time);
  const year = withYear || date.getFullYear() !== new Date().getFullYear() ? "numeric" : undefined;
  const clock = { hour: "2-digit", minute: "2-digit", second: withSeconds ? "2-digit" : undefined };
  return date.toLocaleString("en-GB", { year, month: "short", day: "numeric", ...clock });
}

// The same as the value of a field for a date and time.
export function fieldTime(time) {
  const date = toTheSecond(time);
  return new Date(date - date.getTimezoneOffset() * 60_000).toISOString().slice(0, 16);
}

// At real speed, the time of day. On a faster clock that would mean nothing, so the plant's own hours.
export function clockOffset() {
  const { wall, now } = state.board;
  return state.plant.speed === 1 ? wall - now - new Date().getTimezoneOffset() * 60 : 0;
}

export function clock(plantTime, withSeconds = false) {
  const total = Math.floor(plantTime + clockOffset() + 0.001);
  const hours = Math.floor(total / 3600);
  const parts = [state.plant.speed === 1 ? hours % 24 : hours, Math.floor(total / 60) % 60, total % 60];
  return parts
    .slice(0, withSeconds ? 3 : 2)
    .map((part) => String(part).padStart(2, "0"))
    .join(":");
}

export const productName = (job) => job.route ?? state.plant.products[job.product];

export const jobLabel = (job) => `${job.id} (${productName(job)})`;
