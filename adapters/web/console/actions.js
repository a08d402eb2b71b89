// Everything that an operator can do. Each action says what will happen, and asks first.

import { pathOf, request, send } from "./api.js";
import { ask, field } from "./dialog.js";
import { toast } from "./dom.js";
import { emit, mayAct, select, state } from "./store.js";
import { duration, plural } from "./words.js";

// `done` is the toast, or makes it from the daemon's answer.
export function confirmed({ request, done, ...question }) {
  if (!mayAct()) return;
  ask({
    ...question,
    async run(values) {
      const answer = await request(values);
      emit("acted");
      return typeof done === "function" ? done(answer) : done;
    },
  });
}

export const instruct = (kind, name, verb, body) => send(`${pathOf(kind, name)}/${verb}`, body);

const priorityField = (value) => ({
  name: "priority",
  label: "Priority (higher goes first)",
  type: "number",
  value,
  step: 1,
  required: true,
});

const OWN_ROUTING = "";

// From and to show only while no product is chosen.
function routingFields() {
  const { products = [], stations = [] } = state.plant ?? {};
  const names = (...kinds) => stations.filter(({ kind }) => kinds.includes(kind)).map(({ name }) => name);
  const groups = new Set(stations.map(({ group }) => group).filter(Boolean));
  const place = (name, label, choices) => field({ name, label, options: choices.map((each) => [each]) });
  const ends = [
    place("from", "From", names("source", "store")),
    place("to", "To", [...names("sink"), ...groups, ...names("store")]),
  ];
  const showEnds = (shown) => ends.forEach((each) => (each.hidden = !shown));
  showEnds(products.length === 0);
  const options = [...products.map((name) => [name]), [OWN_ROUTING, "None: only carry a load"]];
  const onchange = ({ target }) => showEnds(target.value === OWN_ROUTING);
  return [{ name: "product", label: "Product", options, onchange }, ...ends];
}

export const newJob = () =>
  confirmed({
    title: "New job",
    text: "Its part must already be where the job starts.",
    fields: [
      ...routingFields(),
      { name: "id", label: "Job id", value: `C-${Date.now().toString(36).toUpperCase()}`, required: true },
      priorityField(0),
      { name: "due", label: "Due (optional)", type: "datetime-local" },
    ],
    confirm: "Submit job",
    done: ({ job, isNew }) =>
      isNew
        ? `Job ${job.id} is accepted.`
        : `Nothing was added: job ${job.id} exists already (${job.state}).`,
    async request({ id, product, from, to, priority, due }) {
      const routing = product === OWN_ROUTING ? { from, to } : { product };
      const body = { id: id.trim(), ...routing, priority: Number(priority), due: due ? new Date(due) : null };
      const response = await request("api/v1/jobs", { method: "POST", body });
      const job = await response.json();
      select({ kind: "job", name: job.id });
      return { job, isNew: response.status === 201 };
    },
  });

export const cancelJob = (id) =>
  confirmed({
    title: `Cancel job ${id}?`,
    text: "If it has left its source, it skips its remaining operations and goes to its sink. This cannot be undone.",
    confirm: "Cancel job",
    danger: true,
    done: ({ stage }) => `Job ${id} is cancelled${stage === "cancelled" ? "" : ", and will go to its sink"}.`,
    request: () => instruct("job", id, "cancel"),
  });

export const setPriority = (job) =>
  confirmed({
    title: `Change the priority of job ${job.id}`,
    fields: [priorityField(job.priority)],
    confirm: "Change priority",
    done: ({ priority }) =>
      priority === job.priority
        ? `Job ${job.id} had priority ${priority} already.`
        : `Job ${job.id} now has priority ${priority}.`,
    request: ({ priority }) => instruct("job", job.id, "priority", { priority: Number(priority) }),
  });

export const resolveLoad = (id) =>
  confirmed({
    title: `Where is the part of job ${id}?`,
    text: "Look before you answer: the controller will take your word for it.",
    fields: [
      {
        name: "found",
        label: "The part is",
        required: true,
        options: [
          ["", "Choose…"],
          ["on_vehicle", "on the vehicle"],
          ["at_station", "at the station"],
          ["gone", "gone; the job is lost"],
        ],
      },
    ],
    confirm: "Resolve load",
    done: ({ stage }) => `Job ${id} ${stage === "lost" ? "has ended as lost" : "is no longer held"}.`,
    request: (body) => instruct("job", id, "resolve", body),
  });

export const resolveMismatch = (name) =>
  confirmed({
    title: `Write off the parts that ${name} misses?`,
    text: "Their jobs end as lost. If a part can be put back, do that instead.",
    fields: [{ name: "jobs", label: "Job ids, with commas between (needed if the station only counts)" }],
    confirm: "Write off",
    danger: true,
    done: ({ missing }) =>
      `Written off${missing.length ? `, but ${name} still misses ${missing.join(", ")}` : ""}.`,
    request: ({ jobs }) =>
      instruct("station", name, "resolve", {
        jobs: jobs
          .split(",")
          .map((id) => id.trim())
          .filter(Boolean),
      }),
  });

export const countLoads = ({ name, store }) =>
  confirmed({
    title: `How many loads are in ${name}?`,
    text: "Count all of them, those that wait for a vehicle too. The controller will take your word for it.",
    fields: [
      { name: "count", label: "Loads", type: "number", value: store.loads, min: 0, required: true },
    ],
    confirm: "Correct count",
    done: (answer) => `${name} holds ${plural(answer.store.loads, "load")}.`,
    request: ({ count }) => instruct("station", name, "loads", { count: Number(count) }),
  });

export function switchFleet() {
  const pause = !state.board?.fleet_paused;
  confirmed({
    title: pause ? "Pause the whole fleet?" : "Resume the fleet?",
    text: pause
      ? "Every vehicle is asked to stop. Machines carry on. This is not an emergency stop."
      : "Vehicles will start to move.",
    confirm: pause ? "Pause fleet" : "Resume fleet",
    danger: pause,
    request: () => send(pause ? "fleet/pause" : "fleet/resume"),
  });
}

export function switchEvacuation() {
  const start = !state.board?.evacuating;
  confirmed({
    title: start ? "Evacuate the plant?" : "End the evacuation?",
    text: start
      ? "Vehicles clear doors, lifts and marked ways, and stop in safe places. A paused one stays where it is."
      : "Vehicles will go back to work.",
    confirm: start ? "Evacuate" : "End evacuation",
    danger: start,
    request: () => send(start ? "evacuation/start" : "evacuation/end"),
  });
}

export const setPaused = (name, pause) =>
  confirmed({
    title: `${pause ? "Pause" : "Resume"} ${name}?`,
    text: pause
      ? "It stops where it is and keeps its track, so others may have to wait."
      : "It will start to move.",
    confirm: pause ? "Pause" : "Resume",
    done: () =>
      !pause && state.board.fleet_paused
        ? `${name} stays where it is until the fleet is resumed.`
        : `${name} is asked to ${pause ? "pause" : "resume"}.`,
    request: () => instruct("vehicle", name, pause ? "pause" : "resume"),
  });

const WITHOUT_SERVICE = {
  vehicle: "It delivers what it carries, parks and takes no more jobs.",
  gate: "Vehicles go round it or wait. One that is in a lift stays there.",
  station: "It gets no new jobs. Those that it has finished are still fetched.",
};

export const setService = (kind, name, inService) =>
  confirmed({
    title: inService ? `Return ${name} to service?` : `Take ${name} out of service?`,
    text: inService ? `It will be ${kind === "gate" ? "used" : "given jobs"} again.` : WITHOUT_SERVICE[kind],
    confirm: inService ? "Return to service" : "Take out of service",
    done: `${name} is ${inService ? "in" : "out of"} service.`,
    request: () => instruct(kind, name, inService ? "in-service" : "out-of-service"),
  });

export const removeVehicle = (name) =>
  confirmed({
    title: `Is ${name} off the track?`,
    text: "The track that it locks is freed, and other vehicles will drive through where it stood.",
    fields: [
      { name: "seen", label: "I have seen that it is clear of every lane", type: "checkbox", required: true },
    ],
    confirm: "Remove vehicle",
    danger: true,
    done: `${name} is removed.`,
    request: () => instruct("vehicle", name, "remove"),
  });

// It changes nothing on the floor, so it asks nothing.
export async function acknowledge(code, subject) {
  try {
    const { acknowledged_by: by } = await send("alarms/acknowledge", { code, subject });
    toast(
      by === null
        ? "The alarm has cleared."
        : `Acknowledged by ${by}. The alarm stays until its cause is gone.`,
    );
    emit("acted");
  } catch (refusal) {
    toast(refusal.message);
  }
}

// The demo's buttons harm nothing real, so they ask nothing. A fault takes the selection, if that fits.
export async function tryOut(what, kind) {
  const chosen = state.selected?.kind === kind && kind !== "job" ? state.selected.name : null;
  const fits =
    kind !== "station" ||
    state.plant.stations.some(({ name, kind }) => name === chosen && kind === "machine");
  try {
    const { name, seconds } = await send(`demo/${what}`, { name: fits ? chosen : null });
    select({ kind, name });
    toast(
      seconds ? `${name} is out for ${duration(seconds)} of plant time.` : `Job ${name} goes to the front.`,
    );
  } catch (refusal) {
    toast(refusal.message);
  }
}
