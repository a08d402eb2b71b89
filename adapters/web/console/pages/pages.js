// Which page shows. Its name is in the address, so that the back button and a bookmark work.

import { byId } from "../dom.js";
import { emit, on, state } from "../store.js";

const PAGES = ["orders", "history", "report"];

function showPage() {
  const wanted = location.hash.slice(1);
  state.page = PAGES.includes(wanted) ? wanted : "floor";
  document.body.dataset.page = state.page;
  document.querySelector("main").hidden = state.page !== "floor";
  for (const name of PAGES) byId(`${name}-page`).hidden = name !== state.page;
  for (const link of byId("pages").children)
    link.setAttribute("aria-current", link.hash.startsWith(`#${state.page}`) ? "page" : "false");
  emit("page");
}

export function openPage(name) {
  if (state.page === name) return;
  history.pushState(null, "", name === "floor" ? "#floor-view" : `#${name}`);
  showPage();
}

// Calls `refresh` when the page is opened, and while it shows, after each of the topics.
export function whileShown(name, topics, refresh) {
  on(`page ${topics}`, () => state.page === name && state.board && !state.stale && refresh());
  let greeted = null;
  on("board", () => {
    if (greeted !== state.plant && state.page === name) refresh();
    greeted = state.plant;
  });
}

export function startPages() {
  addEventListener("hashchange", showPage);
  showPage();
}
