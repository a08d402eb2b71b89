// The one kind of dialog: a question, perhaps some fields, and an action that may be refused.

import { h, toast } from "./dom.js";

export function field({ label, options, suggestions, ...attributes }) {
  const list = suggestions && `${attributes.name}-suggestions`;
  const option = ([value, text = value]) =>
    h("option", { value, selected: value === attributes.value }, text);
  const control = options
    ? h("select", attributes, options.map(option))
    : h("input", { autocomplete: "off", list, ...attributes });
  return h(
    "label",
    {},
    label,
    control,
    list &&
      h(
        "datalist",
        { id: list },
        suggestions.map((value) => option([value])),
      ),
  );
}

// `run` gets the fields' values and may return a line to show. If it throws, the dialog stays, with the reason.
// A dialog `beside` the page leaves the page usable, and gives way to any other.
export function ask({ title, text, fields = [], confirm, danger, insist, beside, run }) {
  document.querySelector("dialog.aside")?.close();
  if (document.querySelector("dialog[open]") && !insist) return Promise.resolve();
  const error = h("p", { role: "alert" });
  const accept = run && h("button", { class: danger ? "primary bad" : "primary" }, confirm);
  const back =
    !insist && h("button", { type: "button", onclick: () => dialog.close() }, run ? "Go back" : "Close");
  const form = h(
    "form",
    { onsubmit },
    h("h2", {}, title),
    h("div", { class: "muted" }, text),
    fields.map((each) => (each instanceof Node ? each : field(each))),
    error,
    h("footer", {}, back, accept),
  );
  const dialog = h(
    "dialog",
    { "aria-label": title, class: beside && "aside", oncancel: (event) => insist && event.preventDefault() },
    form,
  );

  async function onsubmit(event) {
    event.preventDefault();
    accept.disabled = true;
    try {
      const outcome = await run(Object.fromEntries(new FormData(form)));
      dialog.close();
      if (outcome) toast(outcome);
    } catch (refusal) {
      error.textContent = refusal.message;
    } finally {
      accept.disabled = false;
    }
  }

  document.body.append(dialog);
  if (beside) dialog.show();
  else dialog.showModal();
  return new Promise((resolve) => (dialog.onclose = () => resolve(dialog.remove())));
}
