// The rows of a dialog in which an operator gives an action's parameters.

import { h } from "./dom.js";

function parsed(text) {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

function number(text) {
  const value = text.trim() === "" ? NaN : Number(text);
  // A longer whole number would lose its last digits on the way.
  return Math.abs(value) <= Number.MAX_SAFE_INTEGER ? value : undefined;
}

const truth = (text) => [false, true][["false", "true"].indexOf(text.trim().toLowerCase())];

// The operator says which kind a value is, since "12" may be meant as text.
const KINDS = {
  Text: { read: (text) => text },
  Number: { read: number, wanted: "a number of up to 15 digits, such as 2.5" },
  "True/false": { read: truth, wanted: "true or false" },
  JSON: { read: parsed, wanted: "JSON, such as [1, 2]" },
};

function row() {
  const input = (label) =>
    h("input", { "aria-label": label, placeholder: label, autocomplete: "off", autocapitalize: "off" });
  const kinds = Object.keys(KINDS).map((kind) => h("option", {}, kind));
  return h("div", {}, input("Name"), h("select", { "aria-label": "Kind" }, kinds), input("Value"));
}

// `read` gives the parameters as an object, or throws with what is wrong. Empty rows are left out.
export function parameterRows() {
  const rows = h("div", { class: "rows" });
  const add = () => rows.appendChild(row()).firstChild.focus();
  const element = h(
    "div",
    { class: "parameters", role: "group", "aria-label": "Parameters" },
    rows,
    h("button", { type: "button", onclick: add }, "Add a parameter"),
  );

  function read() {
    const parameters = new Map();
    for (const { children } of rows.children) {
      const [typed, kind, text] = [...children].map(({ value }) => value);
      const [name, value] = [typed.trim(), KINDS[kind].read(text)];
      if (!name && !text) continue;
      if (!name) throw new Error(`The value ${text} has no name.`);
      if (parameters.has(name)) throw new Error(`The parameter ${name} is given twice.`);
      if (value === undefined) throw new Error(`The value of ${name} must be ${KINDS[kind].wanted}.`);
      parameters.set(name, value);
    }
    return Object.fromEntries(parameters);
  }

  return { element, read };
}
