// The top of the page: clock, link, fleet-wide actions and the banners.

import { newJob, switchEvacuation, switchFleet, tryOut } from "../actions.js";
import { keepToken } from "../api.js";
import { byId, h, render } from "../dom.js";
import { secondsBehind } from "../feed.js";
import { closeLaneByName } from "../lanes.js";
import { switchTheme } from "../paint.js";
import { mayAct, on, state } from "../store.js";
import { clock, duration, sentence } from "../words.js";

function signOut() {
  keepToken(null);
  location.reload();
}

function showPlant() {
  const { plant, caller } = state;
  byId("plant-name").textContent = plant.name;
  byId("demo").hidden = !plant.demo;
  const leave = h("button", { class: "link", onclick: signOut }, "Sign out");
  render(byId("caller"), caller.has_token && [`${caller.name} (${caller.role}) `, leave, "\u2003"]);
}

function showFreshness() {
  const { stale, board, trouble } = state;
  document.body.classList.toggle("stale", stale);
  byId("link").className = `badge ${stale ? "bad" : "good"}`;
  render(byId("link"), stale ? `✕ Stale for ${duration(secondsBehind())}` : "● Live");
  // The count stays out of the banner, or a screen reader would repeat it every second.
  const lost = board
    ? "This picture is out of date: the daemon is not answering, and vehicles may have moved."
    : "No link to the daemon.";
  byId("stale").hidden = !stale;
  render(byId("stale"), `⚠ ${lost} ${trouble ? `${sentence(trouble)}. ` : ""}Trying again…`);
  for (const button of document.querySelectorAll("[data-acts]")) button.disabled = !mayAct();
}

function showBoard() {
  const { fleet_paused: paused, evacuating, not_ready: problems, alarm_count: alarms } = state.board;
  document.title = `${alarms ? `(${alarms}) ` : ""}${state.plant.name} · shopfleet`;
  byId("pause-fleet").className = paused ? "primary warn" : "";
  render(byId("pause-fleet"), paused ? "Resume fleet" : "Pause fleet");
  byId("evacuate").className = evacuating ? "primary warn" : "";
  render(byId("evacuate"), evacuating ? "End evacuation" : "Evacuate");
  const notices = [
    evacuating && "⚠ Evacuation: vehicles go to safe places and stay there.",
    paused && "The fleet is paused.",
    problems.length && `⚠ The daemon is not ready: ${problems.join("; ")}.`,
  ];
  render(byId("notice"), notices.filter(Boolean).join(" "));
  byId("notice").hidden = !notices.some(Boolean);
  showFreshness();
}

function showClock() {
  const { plant, frame, board } = state;
  if (!board) return;
  const time = clock(frame.now, true);
  render(byId("clock"), plant.speed === 1 ? time : `Plant time ${time} · ${plant.speed}× speed`);
}

export function startHeader() {
  byId("new-job").onclick = newJob;
  byId("close-lane").onclick = closeLaneByName;
  byId("pause-fleet").onclick = switchFleet;
  byId("evacuate").onclick = switchEvacuation;
  byId("theme").onclick = switchTheme;
  byId("break-machine").onclick = () => tryOut("break-machine", "station");
  byId("stop-vehicle").onclick = () => tryOut("stop-vehicle", "vehicle");
  byId("rush-job").onclick = () => tryOut("rush-job", "job");
  on("plant", showPlant);
  on("freshness", showFreshness);
  on("board", showBoard);
  on("frame", showClock);
}
