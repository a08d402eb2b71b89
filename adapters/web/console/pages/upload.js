// Uploading an order list. Nothing is ordered until its preview has been seen.

import { send } from "../api.js";
import { h, render, toast } from "../dom.js";
import { badge } from "../panels/pieces.js";
import { emit, mayAct } from "../store.js";
import { count, duration, moment, plural, sentence, timeZone } from "../words.js";
import { differencesText } from "./order_actions.js";
import { nothing, table } from "./tables.js";

const MOST_BYTES = 750_000; // in base64, that fills a request
const MOST_SHOWN = 200;
const NONE = "-";
const FIELDS = {
  job: "Order number",
  product: "Product",
  quantity: "Quantity",
  priority: "Priority",
  due: "Due",
  status: "Status",
  from: "From",
  to: "To",
};
const WITHOUT = {
  quantity: "Each row is one part",
  priority: "Leave the priorities out",
  status: "Ignore the status",
};
const DATES = { dmy: "day/month/year", mdy: "month/day/year", ymd: "year/month/day" };

function base64(file) {
  return new Promise((resolve, reject) => {
    if (file.size > MOST_BYTES)
      throw new Error("The file is over 750 kB. Send it with shopfleet submit, or split it.");
    const reader = new FileReader();
    reader.onload = () => resolve(reader.result.split(",")[1] ?? "");
    reader.onerror = () =>
      reject(new Error("The file cannot be read. If it has been saved since, choose it again."));
    reader.readAsDataURL(file);
  });
}

function settingsPanel() {
  const input = (label, name, more) =>
    h("label", {}, label, h("input", { name, autocomplete: "off", ...more }));
  const dates = Object.entries({ "": "automatic", ...DATES });
  return h(
    "details",
    {},
    h("summary", {}, "How to read it"),
    h("p", { class: "muted" }, `Name a column by its heading, or write ${NONE} if the list has none.`),
    h(
      "div",
      { class: "settings" },
      Object.entries(FIELDS).map(([name, label]) => input(label, name, { list: "headings" })),
      h(
        "label",
        {},
        "Dates",
        h(
          "select",
          { name: "dates" },
          dates.map(([value, text]) => h("option", { value }, text)),
        ),
      ),
      input("Sheet", "sheet"),
      input("Encoding", "encoding", { placeholder: "such as cp1252" }),
      input("Before each number", "prefix", { placeholder: "to order it again" }),
    ),
    h("datalist", { id: "headings" }),
  );
}

// The reader's advice names options of the command line. Here each becomes a button that sets its field.
function advice(message, choose) {
  const start = message.indexOf("--");
  if (start < 0 || !/--(column|dates|encoding|sheet)\b/.test(message)) return message;
  const columns = [...message.matchAll(/--column (?:"(\w+)=([^"]*)"|(\w+)=([^\s,.;]*))/g)]
    .map((found) => [found[1] ?? found[3], found[2] ?? found[4]])
    .filter(([, heading]) => heading !== "HEADING")
    .map(([name, heading]) => [
      name,
      heading || NONE,
      heading ? `Use “${heading}” as the ${FIELDS[name].toLowerCase()}` : WITHOUT[name],
    ]);
  const dates = [...message.matchAll(/--dates (dmy|mdy|ymd)/g)].map(([, order]) => [
    "dates",
    order,
    `Read as ${DATES[order]}`,
  ]);
  const cut = Math.max(...["; ", "? ", ", give"].map((mark) => message.lastIndexOf(mark, start)));
  const button = ([name, value, text]) =>
    h("button", { type: "button", onclick: () => choose(name, value) }, text);
  const choices = [...columns, ...dates];
  const end = message[cut] === "?" ? "?" : choices.length ? "." : "; set that under “How to read it”.";
  return [
    (cut < 0 ? message : message.slice(0, cut)) + end,
    " ",
    h("span", { class: "actions" }, choices.map(button)),
  ];
}

function ordersTable({ orders, lines }) {
  const linesOf = Map.groupBy(lines, (line) => line.order);
  const lineText = ({ product, quantity, priority, due, due_in_seconds: span, or_more: atRest }) => {
    if (atRest) return h("div", {}, `${product}, done or on hold`);
    const terms = [
      priority && `priority ${priority}`,
      due && `due ${moment(due)}`,
      span !== null && `due in ${duration(span)}`,
    ];
    return h("div", {}, [`${count(quantity)} × ${product}`, ...terms].filter(Boolean).join(", "));
  };
  const row = (order) => [
    order.id,
    h("div", {}, linesOf.get(order.id).map(lineText)),
    h(
      "div",
      {},
      badge(order.outcome === "updated" ? "differs" : order.outcome),
      " ",
      sentence([order.outcome !== "new" && differencesText(order), order.note].filter(Boolean).join("; ")),
    ),
  ];
  const plain = ({ outcome }) => ({ new: 1, same: 2, empty: 3 })[outcome] ?? 0;
  const shown = orders.toSorted((one, other) => plain(one) - plain(other)).slice(0, MOST_SHOWN);
  return [
    table([["Order", "name"], "In the list", "Against the plant"], shown.map(row)),
    orders.length > shown.length && nothing(`The first ${shown.length} of ${count(orders.length)} orders.`),
  ];
}

function account({ columns, left_out: leftOut, notes }, choose) {
  const used = Object.entries(columns).map(
    ([name, heading]) => `“${heading}” as ${(FIELDS[name] ?? "time of day").toLowerCase()}`,
  );
  return h(
    "ul",
    { class: "account" },
    h("li", {}, `Used ${used.join(", ")}.`),
    leftOut.length > 0 && h("li", {}, `Left out ${leftOut.map((heading) => `“${heading}”`).join(", ")}.`),
    notes.map((note) => h("li", {}, advice(note, choose))),
  );
}

const tally = (orders, outcome) => orders.filter((order) => order.outcome === outcome).length;

function outcome({ orders }) {
  const parts = [
    [tally(orders, "new"), "placed"],
    [tally(orders, "updated"), "updated"],
    [tally(orders, "differs"), "left unchanged, though the list differs"],
    [tally(orders, "rejected"), "rejected"],
  ];
  const told = parts
    .filter(([number]) => number)
    .map(([number, what]) => `${plural(number, "order")} ${what}`);
  return told.length ? `${told.join("; ")}.` : "Nothing was added: the plant knew every order already.";
}

export function uploadList() {
  if (!mayAct() || document.querySelector("dialog")) return;
  let [content, turn] = [null, 0];
  const file = h("input", { type: "file", name: "file", accept: ".xlsx,.xlsm,.csv,.tsv,.txt" });
  const [settings, preview, error] = [
    settingsPanel(),
    h("div", { class: "preview" }),
    h("div", { role: "alert" }),
  ];
  const update = h("input", { type: "checkbox", name: "update" });
  const updating = h("label", { hidden: true }, "Make the orders that differ match the list", update);
  const accept = h("button", { class: "primary", disabled: true }, "Submit orders");
  const back = h("button", { type: "button", onclick: () => dialog.close() }, "Go back");
  const form = h(
    "form",
    { onsubmit, onchange },
    h("h2", {}, "Upload an order list"),
    h("label", {}, "An .xlsx or CSV file", file),
    error,
    settings,
    preview,
    updating,
    h("footer", {}, back, accept),
  );
  const dialog = h("dialog", { class: "wide", "aria-label": "Upload an order list" }, form);

  function post(dryRun) {
    const value = (name) => form.elements[name].value.trim();
    const named = Object.keys(FIELDS).filter(value);
    const body = {
      name: file.files[0].name,
      content,
      columns: Object.fromEntries(named.map((name) => [name, value(name) === NONE ? "" : value(name)])),
      ...Object.fromEntries(
        ["dates", "sheet", "encoding", "prefix"].filter(value).map((name) => [name, value(name)]),
      ),
      zone: timeZone(),
      update: update.checked,
      dry_run: dryRun,
    };
    return send("order-lists", body, "POST", AbortSignal.timeout(300_000));
  }

  function choose(name, value) {
    form.elements[name].value = value;
    onchange({});
  }

  function showPreview(receipt) {
    const { orders, headings, columns } = receipt;
    preview.replaceChildren();
    render(preview, account(receipt, choose), ordersTable(receipt));
    render(
      form.querySelector("datalist"),
      headings.map((value) => h("option", { value })),
    );
    for (const name of Object.keys(FIELDS)) form.elements[name].placeholder = columns[name] ?? "none";
    updating.hidden = !update.checked && !tally(orders, "differs") && !tally(orders, "rejected");
    const changing = tally(orders, "new") + tally(orders, "updated");
    accept.disabled = !changing;
    accept.textContent = changing ? `Submit ${plural(changing, "order")}` : "Nothing to submit";
  }

  async function onchange({ target }) {
    const mine = ++turn;
    accept.disabled = true;
    render(error);
    if (!file.files.length) return render(preview);
    try {
      if (target === file || content === null) {
        content = null;
        content = await base64(file.files[0]);
      }
      const receipt = await post(true);
      if (mine === turn) showPreview(receipt);
    } catch (refusal) {
      if (mine !== turn) return;
      render(preview);
      render(error, advice(refusal.message, choose));
      settings.open ||= refusal.message.includes("--") && !error.querySelector("button");
    }
  }

  async function onsubmit(event) {
    event.preventDefault();
    if (accept.disabled) return;
    accept.disabled = true;
    try {
      toast(outcome(await post(false)));
      dialog.close();
      emit("acted");
    } catch (refusal) {
      render(error, `${refusal.message} It is safe to submit the list again.`);
      accept.disabled = false;
    }
  }

  dialog.onclose = () => dialog.remove();
  document.body.append(dialog);
  dialog.showModal();
}
