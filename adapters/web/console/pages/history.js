// What has happened, from the store: ended jobs, alarms and instructions.

import { download, get } from "../api.js";
import { byId, choice, h, render } from "../dom.js";
import { badge } from "../panels/pieces.js";
import { duration, moment, sentence, timeZone } from "../words.js";
import { whileShown } from "./pages.js";
import { failure, nothing, table } from "./tables.js";

const KINDS = [
  ["", "All"],
  ["instruction", "Instructions"],
  ["alarm", "Alarms"],
  ["job", "Jobs"],
  ["wait", "Waits"],
];
const TYPING_MS = 200;

let kind = "";
let entries = [];
let turn = 0;
let typing = null;

function query(more = {}) {
  const time = (id) => byId(id).value && new Date(byId(id).value).toISOString();
  const asked = {
    search: byId("history-search").value.trim(),
    kind,
    start: time("history-start"),
    end: time("history-end"),
    ...more,
  };
  return new URLSearchParams(Object.entries(asked).filter(([, value]) => value));
}

const VIEWS = {
  job: ({ subject, product, order, status, seconds }) => [
    seconds === null ? status : "late",
    `Job ${subject} (${product}) ${status}${seconds === null ? "" : ` ${duration(seconds)} late`}`,
    order && order !== subject && `Order ${order}`,
  ],
  alarm: ({ text, status, seconds, by, acknowledged }) => [
    "alarm",
    text,
    [
      { active: "Still active", cleared: `Cleared after ${duration(seconds)}` }[status] ??
        "Active when the daemon stopped",
      by === null
        ? "not acknowledged"
        : `acknowledged ${acknowledged ? moment(acknowledged) : "before the restart"}`,
    ].join("; "),
  ],
  instruction: ({ text }) => ["instruction", text],
  wait: ({ subject, text, seconds }) => ["wait", `Job ${subject} ${text}`, `For ${duration(seconds)}`],
};

function row(entry) {
  const [sign, text, note] = VIEWS[entry.kind](entry);
  const what = h("div", {}, sentence(text), note && h("small", { class: "under" }, note));
  return { key: entry.id, cells: [moment(entry.at, true), badge(sign), what, entry.by] };
}

async function refresh(older = false) {
  const mine = ++turn;
  choice(byId("history-kinds"), KINDS, kind, (chosen) => {
    kind = chosen;
    refresh();
  });
  const page = await get(`history?${query(older ? { before: entries.at(-1).id } : {})}`).catch(
    (error) => error,
  );
  if (mine !== turn) return;
  if (page instanceof Error) return render(byId("history-table"), failure(page));
  entries = older ? entries.concat(page.entries) : page.entries;
  render(
    byId("history-table"),
    entries.length
      ? table([["Time", "time"], "Kind", ["What", "wide"], "By"], entries.map(row), "cards log")
      : nothing("Nothing matches."),
    page.more && h("p", { class: "nothing" }, h("button", { onclick: () => refresh(true) }, "Show older")),
  );
}

export function startHistory() {
  byId("history-search").oninput = () => {
    clearTimeout(typing);
    typing = setTimeout(refresh, TYPING_MS);
  };
  byId("history-start").onchange =
    byId("history-end").onchange =
    byId("history-refresh").onclick =
      () => refresh();
  byId("history-export").onclick = () => download(`history.csv?${query({ zone: timeZone() })}`);
  whileShown("history", "acted", refresh);
}
