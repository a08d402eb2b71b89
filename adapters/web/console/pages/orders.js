// The orders, each with its progress and its parts.

import { get } from "../api.js";
import { byId, h, render } from "../dom.js";
import { action, badge, link } from "../panels/pieces.js";
import { on, state } from "../store.js";
import { count, moment, sentence } from "../words.js";
import { cancelOrder, changeOrder } from "./order_actions.js";
import { openPage, whileShown } from "./pages.js";
import { failure, nothing, table } from "./tables.js";
import { uploadList } from "./upload.js";

const MOST_ORDERS = 100;
const MOST_PARTS = 30;
const COLUMNS = [
  ["Order", "name"],
  "State",
  "Products",
  "Finished",
  ["Priority", "number"],
  ["Due", "time"],
  ["Expected", "time"],
  ["", "end"],
];

let opened = null; // the order whose parts show
let asked = 0;
let answered = 0;

function toggle(id) {
  opened = opened === id ? null : id;
  refresh();
}

function orderRow(order) {
  const open = order.state === "waiting" || order.state === "running";
  const product = ({ product: name, quantity, cancelled, lost }) => {
    const gone = [cancelled && `${count(cancelled)} cancelled`, lost && `${count(lost)} lost`].filter(
      Boolean,
    );
    return h(
      "div",
      {},
      quantity ? `${count(quantity)} × ${name}` : name,
      gone.length > 0 && h("small", { class: "under" }, gone.join(", ")),
    );
  };
  const expanded = opened === order.id;
  return {
    key: order.id,
    cells: [
      h(
        "button",
        { class: "link fold", "aria-expanded": String(expanded), onclick: () => toggle(order.id) },
        order.id,
      ),
      h(
        "span",
        { class: "actions" },
        badge(order.state),
        order.late > 0 && badge("late", order.quantity > 1 && order.late),
      ),
      h("div", {}, order.products.map(product)),
      order.quantity > 0 &&
        h(
          "span",
          { class: "done" },
          h("progress", { max: order.quantity, value: order.finished }),
          `${count(order.finished)} of ${count(order.quantity)}`,
        ),
      String(order.priority),
      order.due && moment(order.due),
      order.expected && moment(order.expected),
      h(
        "span",
        { class: "actions" },
        action("Change", () => changeOrder(order)),
        open && action("Cancel", () => cancelOrder(order)),
      ),
    ],
  };
}

function partsRow({ jobs, total }) {
  const part = (job) =>
    h(
      "li",
      {},
      link("job", job.id),
      h("span", { class: "actions" }, badge(job.state), job.late && badge("late")),
      h("span", { class: "muted" }, job.reason === job.state ? job.product : sentence(job.reason)),
    );
  const more =
    total > jobs.length && h("p", { class: "muted" }, `The first ${jobs.length} of ${count(total)} parts.`);
  return { key: "\nparts", whole: [h("ul", { class: "parts" }, jobs.map(part)), more] };
}

async function content() {
  const [search, order] = [byId("order-search").value.trim(), opened];
  const [{ orders, total }, parts] = await Promise.all([
    get(`orders?${new URLSearchParams({ limit: MOST_ORDERS, search })}`),
    order && get(`jobs?${new URLSearchParams({ limit: MOST_PARTS, order })}`),
  ]);
  if (!total)
    return nothing(search ? "No order matches." : "There is no order yet. Upload a list, as .xlsx or CSV.");
  const rows = orders.flatMap((each) => [orderRow(each), ...(each.id === order ? [partsRow(parts)] : [])]);
  return [
    table(COLUMNS, rows),
    total > orders.length &&
      nothing(`The first ${orders.length} of ${count(total)}. Find any other by its number.`),
  ];
}

async function refresh() {
  const turn = ++asked;
  const shown = await content().catch(failure);
  if (turn < answered) return;
  answered = turn;
  render(byId("order-table"), shown);
}

export function startOrders() {
  byId("order-search").oninput = refresh;
  byId("upload").onclick = uploadList;
  whileShown("orders", "acted", refresh);
  on("board", () => state.page === "orders" && asked === answered && refresh());
  on("order", () => {
    byId("order-search").value = opened = state.order;
    openPage("orders");
  });
  on("leave", () => openPage("floor"));
}
