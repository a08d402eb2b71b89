// The live link to the daemon. It reconnects for ever, and says when what is shown is no longer current.

import { request } from "./api.js";
import { signIn, whoAmI } from "./session.js";
import { emit, state } from "./store.js";

const STALE_MS = 3000;
const GIVE_UP_MS = 10_000;
const RETRY_MS = 1000;

let connection = null;
let heardAt = performance.now();
let currentAt = heardAt; // when the newest frame would have come had nothing delayed it
let leastDelay = Infinity;

export const secondsBehind = () => (performance.now() - currentAt) / 1000;

const receive = {
  plant(plant) {
    Object.assign(state, { plant, frame: null, board: null, bars: [], samples: [] });
    leastDelay = Infinity;
    emit("plant");
  },
  frame({ vehicles, stations, ...frame }) {
    // Frames that sat in a buffer arrive on time but are old. The slow rise forgives clocks that drift.
    leastDelay = Math.min(leastDelay + 1, performance.now() - frame.uptime * 1000);
    currentAt = frame.uptime * 1000 + leastDelay;
    state.frame = { ...frame, vehicles: vehicles.map(readVehicle), stations: stations.map(readStation) };
    emit("frame");
    judgeFreshness();
  },
  board(board) {
    state.board = { ...board, bars: board.bars.map(readBar) };
    emit("board");
  },
  history({ bars, samples }) {
    state.bars = state.bars.concat(bars.map(readBar)).slice(-state.plant.most_bars);
    state.samples = state.samples.concat(samples).slice(-state.plant.most_samples);
  },
};

// Rows come as lists, to keep frames small; frames.py and history.py write them in this order.
const readVehicle = (
  [x, y, level, theta, activity, driving, charge, job, loaded, passed, released],
  index,
) => ({
  ...state.plant.vehicles[index],
  index,
  x,
  y,
  level,
  theta,
  activity,
  driving,
  charge,
  job: readJob(job),
  loaded,
  passed,
  released,
});

const readStation = (
  [activity, input, inputCount, working, progress, output, outputCount, coming, delivered, batchCount],
  index,
) => ({
  ...state.plant.stations[index],
  index,
  activity,
  inputCount,
  progress,
  outputCount,
  coming,
  delivered,
  batchCount,
  input: input.map(readJob),
  working: readJob(working),
  output: output.map(readJob),
});

const readJob = (job) => job && { id: job[0], product: job[1], route: job[2] };

const readBar = ([row, start, end, activity, job]) => ({ row, start, end, activity, job: readJob(job) });

function judgeFreshness() {
  const stale = secondsBehind() * 1000 > STALE_MS;
  if (stale || state.stale) {
    state.stale = stale;
    emit("freshness");
  }
}

async function listen() {
  if (!(await whoAmI())) await signIn();
  if (state.caller.role === "bench") location.replace("bench");
  connection = new AbortController();
  heardAt = performance.now();
  const response = await request("console/feed", { signal: connection.signal });
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let unread = "";
  for (let part = await reader.read(); !part.done; part = await reader.read()) {
    heardAt = performance.now();
    const messages = (unread + part.value).split("\n\n");
    unread = messages.pop();
    messages.forEach(deliver);
  }
}

function deliver(message) {
  const lineEnd = message.indexOf("\n");
  try {
    receive[message.slice("event: ".length, lineEnd)](JSON.parse(message.slice(lineEnd + "\ndata: ".length)));
  } catch (error) {
    reportError(error); // a fault of the page's own must not pass for a lost link
  }
}

export async function startFeed() {
  setInterval(() => {
    judgeFreshness();
    // A hidden tab gives its connection up, since a browser allows only six to one host.
    if (document.hidden || performance.now() - heardAt > GIVE_UP_MS) connection?.abort();
  }, 500);
  for (;;) {
    await new Promise(requestAnimationFrame); // waits while the tab is hidden
    state.trouble = await listen().then(
      () => "",
      (error) => (error.status ? error.message : ""),
    );
    await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
  }
}
