// Closing and opening lanes. No closure is made before the operator has seen what it cuts off.

import { confirmed } from "./actions.js";
import { get, send } from "./api.js";
import { byId, h, render } from "./dom.js";
import { emit, on, state } from "./store.js";

const CLOSING = "Vehicles are routed round it, in both directions.";

const laneIn = ({ start, end, extent }) => ({
  start: start.trim(),
  end: end.trim(),
  aisle: extent === "aisle",
});

function isLane({ start, end }) {
  const { nodes = [], lanes = [] } = state.plant ?? {};
  const [one, other] = [start, end].map((wanted) => nodes.findIndex(([name]) => name === wanted));
  return lanes.some(([from, to]) => (from === one && to === other) || (from === other && to === one));
}

const extentField = (onchange) => ({
  name: "extent",
  label: "How much",
  options: [
    ["lane", "Only this lane"],
    ["aisle", "The whole aisle, between junctions"],
  ],
  onchange,
});

const named = (lanes, one = "is", many = "are") =>
  lanes.length > 1 ? `The ${lanes.length} lanes ${many}` : `The lane ${lanes[0].join(" – ")} ${one}`;

// Where the vehicles are changes by the second, so that is shown but never asked about again.
const harms = ({ stations, chargers }) => [...stations, ...chargers];

function askToClose({ title, text, fields, beside, chosen = {} }) {
  const closedBefore = state.board?.closed_lanes ?? [];
  const wasClosed = (lane) => closedBefore.some((ends) => lane.every((node) => ends.includes(node)));
  const notice = h("div", { role: "status" });
  let shown = [];
  let newest = 0;

  async function lookAhead(values) {
    const turn = ++newest;
    const forecast = await get(`lanes/forecast?${new URLSearchParams(laneIn({ ...chosen, ...values }))}`);
    if (turn === newest) {
      shown = harms(forecast);
      render(
        notice,
        forecast.lanes.length > 1 && h("p", {}, `The aisle has ${forecast.lanes.length} lanes.`),
        forecast.warnings.map((warning) => h("p", { class: "bad" }, `⚠ ${warning}`)),
        !forecast.warnings.length && h("p", {}, "It cuts nothing off, and no vehicle holds it."),
      );
    }
    return forecast;
  }

  // If this fails, confirming asks again and shows the reason.
  function preview(values) {
    newest++;
    shown = [];
    render(notice);
    if (isLane(laneIn({ ...chosen, ...values }))) lookAhead(values).catch(() => {});
  }
  const onchange = ({ target }) => preview(Object.fromEntries(new FormData(target.form)));

  confirmed({
    title,
    beside,
    text: [h("p", {}, text), notice],
    fields: [...fields.map((field) => ({ ...field, oninput: onchange })), extentField(onchange)],
    confirm: "Close lane",
    done: ({ lanes, warnings }) =>
      lanes.every(wasClosed)
        ? `${named(lanes, "was", "were")} closed already.`
        : [`${named(lanes)} closed.`, ...warnings].join(" "),
    async request(values) {
      const seen = shown;
      if (harms(await lookAhead(values)).some((harm) => !seen.includes(harm)))
        throw new Error("Nothing is closed yet. Read the warning, and confirm again to go ahead.");
      return send("lanes/close", laneIn({ ...chosen, ...values }));
    },
  });
  if (chosen.start) preview({});
}

export const closeLane = ({ start, end }) =>
  askToClose({
    title: `Close the lane from ${start} to ${end}?`,
    text: CLOSING,
    fields: [],
    chosen: { start, end },
  });

export function closeLaneByName() {
  const suggestions = state.plant?.nodes.slice(0, 1000).map(([name]) => name);
  emit("leave");
  byId("floor").scrollIntoView({ block: innerWidth > 900 ? "nearest" : "start" });
  askToClose({
    title: "Close a lane",
    beside: true,
    text: `Name two neighbouring nodes, or click the lane on the map. ${CLOSING}`,
    fields: [
      { name: "start", label: "From node", suggestions, required: true },
      { name: "end", label: "To node", suggestions, required: true },
    ],
  });
}

// While that dialog is open, a lane that is clicked on the map fills its fields.
on("selected", () => {
  const form = document.querySelector("dialog.aside form");
  if (!form || state.selected?.kind !== "lane") return;
  for (const name of ["start", "end"]) form.elements[name].value = state.selected[name];
  for (const type of ["input", "change"]) form.elements.end.dispatchEvent(new Event(type, { bubbles: true }));
});

export const openLane = ({ start, end }) =>
  confirmed({
    title: `Open the lane from ${start} to ${end}?`,
    text: "Vehicles will drive on it again.",
    fields: [extentField()],
    confirm: "Open lane",
    done: ({ lanes }) => `${named(lanes)} open.`,
    request: ({ extent }) => send("lanes/open", laneIn({ start, end, extent })),
  });
