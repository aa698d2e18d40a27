// How the PCA's points look, and the legend that explains it.

import { element } from "./dom.js";
import { between, extent, numberLabel, penOf, traceShape } from "./pca-paint.js";

/**
 * @typedef {import("./pca-paint.js").Row} Row
 * @typedef {{ name: string, label: string, colour: string, shape: string }} Category
 * @typedef {{ ends: string[], colouring: { name: string, label: string }, categories: Category[], ramp: string[],
 *   areas: number[], labels: string[] }} Looks
 */

const GREY = "#888";
const KEY_SIZE = 18;
const KEY_RADIUS = 5;

/** @param {string[]} ramp colours as #rrggbb @param {number} share */
function rampColour(ramp, share) {
  const position = share * (ramp.length - 1);
  const at = Math.min(Math.floor(position), ramp.length - 2);
  /** @param {string} colour @param {number} start */
  const channel = (colour, start) => Number.parseInt(colour.slice(start, start + 2), 16);
  const mixed = [1, 3, 5].map((start) =>
    between(channel(ramp[at], start), channel(ramp[at + 1], start), position - at),
  );
  return `rgb(${mixed.map(Math.round).join(" ")})`;
}

/** @param {number[]} areas @param {number} share of the largest imputed share */
const radiusOf = (areas, share) => Math.sqrt(between(areas[0], areas[1], share)) / 2;

/** @param {Row[]} rows */
const rampEnds = (rows) => extent(rows.map((row) => row.colour).filter((value) => typeof value === "number"));

/** @param {Row[]} rows */
const mostImputed = (rows) => extent(rows.map((row) => row.imputed))[1];

/** The largest points come first, so that they hide no small one. @param {Row[]} rows @param {Looks} looks */
export function styledPoints(rows, { categories, ramp, areas, labels }) {
  const byName = new Map(categories.map((category) => [category.name, category]));
  const [low, high] = rampEnds(rows);
  const most = mostImputed(rows) || 1;
  const points = rows.map((row) => {
    const category = byName.get(String(row.colour));
    const shade = typeof row.colour === "number" ? rampColour(ramp, (row.colour - low) / (high - low || 1)) : GREY;
    const radius = radiusOf(areas, row.imputed / most);
    return {
      ...row,
      label: labels[row.at],
      paint: category?.colour ?? shade,
      shape: category?.shape ?? "circle",
      radius,
    };
  });
  return points.sort((one, other) => other.radius - one.radius);
}

/** @param {string} words @param {{ shape?: string, colour?: string, radius?: number, isHollow?: boolean }} look */
function key(words, { shape = "circle", colour = GREY, radius = KEY_RADIUS, isHollow = false }, title = words) {
  const canvas = /** @type {HTMLCanvasElement} */ (element("canvas"));
  const pen = Object.assign(penOf(canvas, [KEY_SIZE, KEY_SIZE]), { fillStyle: colour, strokeStyle: colour });
  traceShape(pen, shape, [KEY_SIZE / 2, KEY_SIZE / 2], radius);
  if (!isHollow) pen.fill();
  pen.stroke();
  return element("div", { class: "ik-pca-key", title }, element("img", { src: canvas.toDataURL(), alt: "" }), words);
}

/** @param {Row[]} rows @param {string[]} ramp */
function rampKey(rows, ramp) {
  const [low, high] = rampEnds(rows).map(numberLabel);
  const bar = element("i", { class: "ik-pca-ramp" });
  bar.style.background = `linear-gradient(to right, ${ramp.join(", ")})`;
  return element("div", { class: "ik-pca-key" }, low, bar, high);
}

/** @param {Row[]} rows @param {Looks} looks */
export function legendParts(rows, { ends, colouring, categories, ramp, areas }) {
  const most = mostImputed(rows);
  /** @param {number} share */
  const sizeKey = (share) =>
    key((share * most).toLocaleString("en", { style: "percent", maximumSignificantDigits: 2 }), {
      radius: radiusOf(areas, share),
    });
  const endKeys = [key(ends[0], { isHollow: true }), key(ends[1], {})];
  if (rows[0].ellipse || rows[0].ellipse0) {
    const swatch = element("i", { class: "ik-pca-ellipse" });
    endKeys.push(element("div", { class: "ik-pca-key" }, swatch, "Spread over the draws"));
  }
  const colours = categories.map((category) => key(category.label, category, category.name));
  const heading = element("b", { title: colouring.name }, colouring.label);
  const sizes = element("div", { class: "ik-pca-key" }, ...(most ? [0, 1] : [0]).map(sizeKey));
  return [
    element("div", {}, ...endKeys),
    element("div", { class: "ik-pca-colours" }, heading, ...(colours.length ? colours : [rampKey(rows, ramp)])),
    element("div", {}, element("b", {}, "Share of values imputed"), sizes),
  ];
}
