// Tables that turn into cards on a phone, where each cell carries its heading.

import { h } from "../dom.js";

// A column is its heading, or [heading, class]. A row is { key, cells, tone }, or just its cells.
export function table(columns, rows, kind = "cards") {
  const heads = columns.map((column) => [column].flat());
  const line = (row) => {
    const { key, cells = row, whole } = Array.isArray(row) ? {} : row;
    return h(
      "tr",
      { "data-key": key, class: whole && "whole" },
      whole
        ? h("td", { colspan: heads.length }, whole)
        : cells.map((cell, index) =>
            h("td", { "data-label": heads[index][0], class: heads[index][1] }, cell),
          ),
    );
  };
  const head = ([name, style]) => h("th", { class: style, scope: "col" }, name);
  return h(
    "table",
    { class: kind },
    h("thead", {}, h("tr", {}, heads.map(head))),
    h("tbody", {}, rows.map(line)),
  );
}

export const nothing = (text) => h("p", { class: "nothing" }, text);

export const failure = (error) => h("p", { class: "nothing bad", role: "alert" }, error.message);
