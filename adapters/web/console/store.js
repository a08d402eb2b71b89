// All that the page knows, and who wants to hear when a part of it changes.

export const state = {
  plant: null, // what does not change while the daemon runs
  caller: null,
  frame: null, // vehicles and stations, several times a second
  board: null, // figures, alarms and the log, once a second
  bars: [], // ended stretches of the Gantt chart, oldest first
  samples: [],
  stale: false,
  trouble: "", // why the daemon refused the last connection
  selected: null, // { kind, name }, and for a lane its `start` and `end`
  detail: null, // what the API says of the selection
  page: "floor",
  order: null, // the one that a link has asked the orders page to show
  range: null, // plant seconds that the charts show, once someone has chosen
};

const listeners = new Map();

export function on(topics, listener) {
  for (const topic of topics.split(" ")) listeners.set(topic, [...(listeners.get(topic) ?? []), listener]);
}

export function emit(topic) {
  for (const listener of listeners.get(topic) ?? []) listener();
}

export function select(selected) {
  state.selected = selected;
  state.detail = null;
  emit("selected");
}

export const isSelected = (kind, name) => state.selected?.kind === kind && state.selected.name === name;

// A plant that finishes many jobs an hour has short operations, so it gets a shorter range.
export const shownRange = () => state.range ?? (state.board?.window_seconds < 3600 ? 3600 : 4 * 3600);

export const mayAct = () => state.caller?.role === "operator" && !state.stale && state.board !== null;
