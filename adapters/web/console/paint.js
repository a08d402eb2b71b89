// What every canvas shares: the theme's colours, sharp pixels and a few shapes.

import { byId } from "./dom.js";
import { emit } from "./store.js";

const COLOURS = "card floor raised line lane mark text muted accent good warn bad ink".split(" ");
const THEME = "shopfleet.theme";
const prefersDark = matchMedia("(prefers-color-scheme: dark)");
const root = document.documentElement;

export const colour = {};
export const metrics = { rem: 14, family: "sans-serif" };

function readTheme() {
  const probe = byId("tip");
  const resolve = (name) => {
    probe.style.outlineColor = `var(--${name})`;
    return getComputedStyle(probe).outlineColor;
  };
  for (const name of COLOURS) colour[name] = resolve(name);
  Object.assign(colour, { busy: colour.accent, quiet: colour.muted });
  colour.products = Array.from({ length: 8 }, (_, index) => resolve(`product-${index}`));
  const style = getComputedStyle(root);
  Object.assign(metrics, { rem: parseFloat(style.fontSize), family: style.fontFamily });
  emit("theme");
}

export function startTheme() {
  root.dataset.theme = localStorage.getItem(THEME) ?? "";
  prefersDark.onchange = readTheme;
  addEventListener("resize", readTheme);
  readTheme();
}

export function switchTheme() {
  const dark = root.dataset.theme ? root.dataset.theme === "dark" : prefersDark.matches;
  root.dataset.theme = dark ? "light" : "dark";
  localStorage.setItem(THEME, root.dataset.theme);
  readTheme();
}

export const productColour = (job) => colour.products[job.product % colour.products.length];

export const font = (pixels, weight = 400) => `${weight} ${pixels}px ${metrics.family}`;

// Clears a canvas and gives its pen, which measures in CSS pixels.
export function begin(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  const [across, down] = [width, height].map((size) => Math.round(size * devicePixelRatio));
  if (canvas.width !== across || canvas.height !== down)
    Object.assign(canvas, { width: across, height: down });
  const pen = canvas.getContext("2d");
  pen.reset();
  pen.scale(devicePixelRatio, devicePixelRatio);
  Object.assign(pen, { lineCap: "round", lineJoin: "round", textBaseline: "middle" });
  return { pen, width, height };
}

export function box(pen, x, y, width, height, radius, fill, stroke, lineWidth = 1) {
  pen.beginPath();
  pen.roundRect(x, y, width, height, radius);
  finish(pen, fill, stroke, lineWidth);
}

export function disc(pen, x, y, radius, fill, stroke, lineWidth = 1) {
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
  finish(pen, fill, stroke, lineWidth);
}

export function line(pen, points, stroke, lineWidth = 1, dash = []) {
  pen.beginPath();
  for (const [x, y] of points) pen.lineTo(x, y);
  pen.setLineDash(dash);
  finish(pen, null, stroke, lineWidth);
  pen.setLineDash([]);
}

export function finish(pen, fill, stroke, lineWidth) {
  if (fill) Object.assign(pen, { fillStyle: fill }).fill();
  if (stroke) Object.assign(pen, { strokeStyle: stroke, lineWidth }).stroke();
}

export function write(pen, text, x, y, fill, align = "left", room = Infinity, ending = 2) {
  Object.assign(pen, { fillStyle: fill, textAlign: align });
  if (room < Infinity && pen.measureText(text).width > room) {
    // Long names mostly differ in their ends, as "Machining centre 1" and "2" do, so the middle goes.
    const letters = [...text];
    const cut = (kept) => {
      const tail = Math.min(ending, kept - 1);
      return [...letters.slice(0, kept - tail), "…", ...letters.slice(letters.length - tail)].join("");
    };
    let kept = Math.min(letters.length - 1, 60);
    while (kept && pen.measureText(cut(kept)).width > room) kept--;
    text = kept ? cut(kept) : "";
  }
  pen.fillText(text, x, y);
}

export function faded(pen, alpha, draw) {
  pen.globalAlpha = alpha;
  draw();
  pen.globalAlpha = 1;
}

// A state's sign on a disc of its colour.
export function signDisc(pen, x, y, radius, { sign, tone }) {
  disc(pen, x, y, radius, colour[tone], colour.floor, 1);
  pen.font = font(radius * 1.45, 700);
  write(pen, sign, x, y + radius * 0.08, colour.card, "center");
}
