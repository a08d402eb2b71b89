// An operator's own orders to one vehicle: the way out when it is stuck.

import { confirmed, instruct } from "./actions.js";
import { get, pathOf } from "./api.js";
import { toast } from "./dom.js";
import { parameterRows } from "./parameters.js";
import { state } from "./store.js";

const MOST_SUGGESTED = 1000;

const nodeField = (label) => ({
  name: "node",
  label,
  suggestions: state.plant.nodes.slice(0, MOST_SUGGESTED).map(([name]) => name),
  autocapitalize: "off",
  required: true,
});

export const sendToNode = (name) =>
  confirmed({
    title: `Send ${name} to a node`,
    text: "It drives there with whatever it carries, and takes no job until you send it back to work.",
    fields: [nodeField("Node")],
    confirm: "Send",
    done: `${name} is sent there, and waits until you send it back to work.`,
    request: ({ node }) => instruct("vehicle", name, "send", { node: node.trim() }),
  });

export const sendBackToWork = (name) =>
  confirmed({
    title: `Send ${name} back to work?`,
    text: "It may start to move. If it is paused or out of service, it stays so.",
    confirm: "Back to work",
    done: `${name} is sent back to work.`,
    request: () => instruct("vehicle", name, "back-to-work"),
  });

export function sendToCharge(name) {
  const chargers = state.plant.chargers.map((node) => [state.plant.nodes[node][0]]);
  confirmed({
    title: `Send ${name} to charge`,
    text: "It delivers what it carries, charges until it is full, and goes back to work.",
    fields: [{ name: "charger", label: "Charger", options: [["", "The nearest free one"], ...chargers] }],
    confirm: "Send to charge",
    done: `${name} is sent to charge.`,
    request: ({ charger }) => instruct("vehicle", name, "charge", { charger: charger || null }),
  });
}

export const setPosition = (name) =>
  confirmed({
    title: `On which node does ${name} stand?`,
    text: "It takes your word for it, and may then start to move. From a wrong position it can drive into something.",
    fields: [
      nodeField("Node"),
      {
        name: "heading",
        label: "Heading in degrees (optional; on the map, 0 is right and 90 is up)",
        type: "number",
        min: -360,
        max: 360,
        step: "any",
      },
      { name: "seen", label: "I have seen that it stands on this node", type: "checkbox", required: true },
    ],
    confirm: "Set position",
    danger: true,
    done: `${name} is told its position.`,
    request: ({ node, heading }) =>
      instruct("vehicle", name, "position", {
        node: node.trim(),
        theta: heading === "" ? null : (heading * Math.PI) / 180,
      }),
  });

export async function sendAction(name) {
  const vehicle = await get(pathOf("vehicle", name)).catch((error) => toast(error.message));
  if (!vehicle) return;
  const parameters = parameterRows();
  const options = [["", "Choose…"], ...vehicle.instant_actions.map((action) => [action])];
  confirmed({
    title: `Send ${name} an action`,
    text: "These are the instant actions in its factsheet. Its maker says what each does, and which parameters it takes.",
    fields: [{ name: "action", label: "Action", required: true, options }, parameters.element],
    confirm: "Send action",
    done: `The action is sent to ${name}. An alarm will say if it fails.`,
    request: ({ action }) => instruct("vehicle", name, "action", { action, parameters: parameters.read() }),
  });
}

// As [label, what it does], for a vehicle as the API describes it.
export function ordersByHand({ name, activity, sent_to: sentTo, has_battery: battery, instant_actions: listed }) {
  if (activity === "removed" && !sentTo) return [];
  return [
    sentTo && ["Back to work", sendBackToWork],
    ["Send to node", sendToNode],
    battery && state.plant.chargers.length > 0 && ["Charge", sendToCharge],
    ["Set position", setPosition],
    listed.length > 0 && ["Send action", sendAction],
  ]
    .filter(Boolean)
    .map(([label, open]) => [label, () => open(name)]);
}
