// Draws missing cells by their cause: a solid block if too low to detect, and a dot if lost at random.

import { element } from "./dom.js";

// A cell is 0 if it has a value, and otherwise 1 plus its probability of lying below detection in these steps.
const PROBABILITY_STEPS = 200;
// The opacity of a cell whose probability is at the threshold.
const LEAST_OPACITY = 0.55;
const LARGEST_DOT = 4;

/**
 * @typedef {object} Causes
 * @property {string} cells a byte for each cell, sample by sample, in base64
 * @property {string} places the row in which each missing cell is drawn, as 32-bit integers in base64
 * @property {string[]} samples
 * @property {string[]} features
 * @property {number} threshold
 * @property {boolean} isTruth
 */
/** @typedef {{ sample: number, probability: number }} Cell */

/** @param {string} base64 */
function decoded(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  return bytes;
}

/**
 * The missing cells, by their position in the picture, counted row by row.
 * @param {Causes} block
 */
export function missingCells({ cells, places, features: { length: width } }) {
  const rows = new Uint32Array(decoded(places).buffer);
  /** @type {Map<number, Cell>} */
  const found = new Map();
  decoded(cells).forEach((code, at) => {
    if (!code) return;
    const cell = { sample: Math.floor(at / width), probability: (code - 1) / PROBABILITY_STEPS };
    found.set(rows[found.size] * width + (at % width), cell);
  });
  return found;
}

/** @param {HTMLCanvasElement} canvas @param {Causes} block @param {Map<number, Cell>} cells */
export function paintCauses(canvas, { samples, features, threshold }, cells) {
  const pixelRatio = window.devicePixelRatio || 1;
  canvas.width = Math.round(canvas.clientWidth * pixelRatio);
  canvas.height = Math.round(canvas.clientHeight * pixelRatio);
  const context = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  const style = getComputedStyle(canvas);
  const width = canvas.width / features.length;
  const height = canvas.height / samples.length;
  const radius = Math.max(0.9 * pixelRatio, Math.min(width / 2, 0.6 * height, LARGEST_DOT * pixelRatio));
  const dot = new OffscreenCanvas(Math.ceil(2 * radius), Math.ceil(2 * radius));
  const pen = /** @type {OffscreenCanvasRenderingContext2D} */ (dot.getContext("2d"));
  pen.fillStyle = style.getPropertyValue("--ik-lost-value");
  pen.arc(dot.width / 2, dot.height / 2, radius, 0, 2 * Math.PI);
  pen.fill();

  context.fillStyle = `rgb(${style.getPropertyValue("--ik-missing-value")})`;
  for (const [at, { probability }] of cells) {
    const left = (at % features.length) * width;
    const top = Math.floor(at / features.length) * height;
    const isLow = probability > threshold + 1e-9;
    const certainty = Math.abs(probability - threshold) / ((isLow ? 1 - threshold : threshold) || 1);
    context.globalAlpha = LEAST_OPACITY + (1 - LEAST_OPACITY) * certainty;
    if (isLow) {
      // On whole pixels, or seams would show between neighbouring cells.
      const [x, y] = [left, top].map(Math.round);
      context.fillRect(x, y, Math.max(1, Math.round(left + width) - x), Math.max(1, Math.round(top + height) - y));
    } else {
      context.drawImage(dot, Math.round(left + (width - dot.width) / 2), Math.round(top + (height - dot.height) / 2));
    }
  }
}

/** @param {Causes} block @param {Cell | undefined} cell @param {number} column */
export function describeCause({ samples, features, isTruth }, cell, column) {
  const feature = element("div", {}, `Feature ${features[column]}`);
  if (!cell) return [feature];
  const truth = cell.probability ? "Too low to detect" : "Lost at random";
  const verdict = isTruth ? truth : `${Math.round(100 * cell.probability)}% chance that it was too low to detect`;
  return [element("b", {}, verdict), feature, element("div", {}, `Sample ${samples[cell.sample]}`)];
}

/** @param {Causes} block */
export function causeKeys({ isTruth }) {
  /** @param {string} kind @param {string} words */
  const key = (kind, words) => element("span", { class: "ik-key" }, element("i", { class: `ik-${kind}-key` }), words);
  const keys = [key("low", "too low to detect"), key("lost", "lost at random"), key("measured", "measured")];
  return isTruth ? keys : [...keys, element("span", { class: "ik-help" }, "Fainter marks are less certain.")];
}
