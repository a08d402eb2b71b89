// The tablet page of a manual station: call for a part, and say how it turned out.

import { get, send } from "./api.js";
import { ask } from "./dialog.js";
import { byId, h, render, toast } from "./dom.js";
import { signIn, whoAmI } from "./session.js";
import { state } from "./store.js";
import { plural, sentence } from "./words.js";

const REFRESH_MS = 1000;
const SETTLE_MS = 700; // a second tap must not report the next part, which takes the first one's place

let benches = [];
let inTouch = false;
let busy = false;
let changes = 0;
const callIds = new Map(); // by product, until the daemon has answered: a retry must add no second job

const pathOf = (bench, verb) => `benches/${encodeURIComponent(bench.name)}/${verb}`;

async function change(request) {
  busy = true;
  show();
  try {
    const answer = await request();
    benches = benches.map((each) => (each.name === answer.name ? answer : each));
  } finally {
    changes += 1;
    show();
    setTimeout(() => {
      busy = false;
      show();
    }, SETTLE_MS);
  }
}

const orToast = (promise) => promise.catch((refusal) => toast(sentence(refusal.message)));

const report = (bench, { job, operation, attempt }, result) =>
  change(() => send(pathOf(bench, "report"), { job, operation, attempt, result }));

function scrap(bench, part) {
  ask({
    title: `Scrap job ${part.job}?`,
    text: "Its part leaves the shop unfinished. This cannot be undone.",
    confirm: "Scrap it",
    danger: true,
    run: () => report(bench, part, "scrap"),
  });
}

async function callFor(bench, product) {
  if (!callIds.has(product)) callIds.set(product, String(1 + Math.floor(Math.random() * 2e9)));
  try {
    await change(() => send(pathOf(bench, "call"), { id: callIds.get(product), product }));
    toast(`Job ${callIds.get(product)} is called.`);
    callIds.delete(product);
  } catch (refusal) {
    if (refusal.status && refusal.status < 500) callIds.delete(product);
    throw refusal;
  }
}

function button(label, tone, onclick, barred = false) {
  const disabled = barred || busy || !inTouch || state.caller.role === "viewer";
  return h("button", { class: tone, onclick, disabled }, label);
}

function partView(bench, part) {
  const barred = bench.cannot_report !== null;
  const facts = [
    part.product,
    `operation ${part.operation + 1} of ${part.operations}`,
    part.attempt > 0 && `sent back ${plural(part.attempt, "time")}`,
    part.cancelled && "cancelled: it will leave the shop",
  ];
  return h(
    "section",
    { "data-key": part.job },
    h("h2", {}, `Job ${part.job}`),
    h("p", {}, facts.filter(Boolean).join(" · ")),
    h(
      "div",
      { class: "buttons" },
      button("Done", "good", () => orToast(report(bench, part, "good")), barred),
      part.can_rework && button("Rework", "warn", () => orToast(report(bench, part, "rework")), barred),
      button("Scrap", "bad", () => scrap(bench, part), barred),
    ),
    barred && h("p", {}, `${sentence(bench.cannot_report)}.`),
  );
}

function benchView(bench) {
  const counts = [
    [bench.queued.length, "waiting here"],
    [bench.coming.length, "on the way"],
    [bench.called, "not set off yet"],
    [bench.leaving.length, "to be fetched"],
  ].filter(([number]) => number);
  const call = (product) => button(`Call for ${product}`, "busy", () => orToast(callFor(bench, product)));
  return [
    h("h1", {}, bench.name),
    bench.parts.length
      ? bench.parts.map((part) => partView(bench, part))
      : h("section", {}, h("h2", {}, "No part to work on"), h("p", {}, `${sentence(bench.reason)}.`)),
    h("p", {}, counts.map(([number, words]) => `${plural(number, "part")} ${words}`).join(" · ")),
    h("div", { class: "buttons" }, bench.calls.map(call)),
  ];
}

function choiceView() {
  const link = ({ name }) => h("a", { class: "busy", href: `?${new URLSearchParams({ name })}` }, name);
  return benches.length
    ? [h("h1", {}, "Which bench?"), h("div", { class: "buttons" }, benches.map(link))]
    : [h("h1", {}, "No benches"), h("p", {}, "Give a machine `manual: true` in the plant file.")];
}

function show() {
  const name = new URLSearchParams(location.search).get("name");
  const bench = benches.find((each) => each.name === name || (name === null && benches.length === 1));
  render(byId("bench"), bench ? benchView(bench) : choiceView());
}

async function refresh() {
  if (!inTouch && !(await whoAmI())) await signIn();
  const before = changes;
  const answer = await get("benches");
  if (before === changes) benches = answer;
}

for (let everShown = false; ; await new Promise((resolve) => setTimeout(resolve, REFRESH_MS))) {
  const trouble = await refresh().then(
    () => "",
    (error) => `${error.message} What you see may be out of date.`,
  );
  inTouch = !trouble;
  everShown ||= inTouch;
  Object.assign(byId("trouble"), { textContent: trouble, hidden: inTouch });
  if (everShown) show();
}
