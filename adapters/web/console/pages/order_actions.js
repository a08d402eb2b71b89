// What an operator can do with an order, and the words for what that changed.

import { confirmed } from "../actions.js";
import { pathOf, send } from "../api.js";
import { fieldTime, moment, plural } from "../words.js";

export function differenceText({ what, product, before, after }) {
  if (what === "quantity") return `${product} ${before} → ${after}`;
  const shown = what === "due" ? (time) => (time ? moment(time) : "none") : String;
  return `${what} ${shown(before)} → ${shown(after)}`;
}

export const differencesText = ({ differences }) => [...new Set(differences.map(differenceText))].join(", ");

function outcome(receipt) {
  const what = receipt.outcome === "updated" ? `: ${differencesText(receipt)}` : " is unchanged";
  return `Order ${receipt.id}${what}${receipt.note ? `; ${receipt.note}` : ""}.`;
}

export function changeOrder(order) {
  const several = order.products.length > 1;
  const quantity = ({ product, quantity: value }, index) => ({
    name: several ? `quantity${index}` : "quantity",
    label: `Quantity of ${product}`,
    type: "number",
    min: 0,
    step: 1,
    value,
    required: true,
  });
  const [quantities, due] = [order.products.map(quantity), order.due ? fieldTime(order.due) : ""];
  confirmed({
    title: `Change order ${order.id}`,
    text: "Finished parts count towards the quantity. A lower one cancels the parts that are least far on.",
    fields: [
      ...quantities,
      {
        name: "priority",
        label: "Priority (higher goes first)",
        type: "number",
        step: 1,
        value: order.priority,
        required: true,
      },
      { name: "due", label: "Due (optional)", type: "datetime-local", value: due },
    ],
    confirm: "Change order",
    done: outcome,
    // Only what was edited is sent, since the order's lines may differ in the rest.
    request(values) {
      const edited = quantities.flatMap(({ name, value }, index) =>
        Number(values[name]) === value ? [] : [[order.products[index].product, Number(values[name])]],
      );
      const change = { quantities: Object.fromEntries(edited) };
      if (Number(values.priority) !== order.priority) change.priority = Number(values.priority);
      if (values.due !== due) change.due = values.due ? new Date(values.due) : null;
      return send(`${pathOf("order", order.id)}/change`, change);
    },
  });
}

export const cancelOrder = (order) =>
  confirmed({
    title: `Cancel order ${order.id}?`,
    text: `It has ${plural(order.quantity - order.finished, "open part")}. Any that has left its source goes to its sink, and does not count.`,
    confirm: "Cancel order",
    danger: true,
    done: ({ finished }) =>
      `Order ${order.id} is cancelled${finished ? `; ${plural(finished, "part")} had been finished` : ""}.`,
    request: () => send(`${pathOf("order", order.id)}/cancel`),
  });
