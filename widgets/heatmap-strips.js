// The strips beside the heatmap, for each sample's group, batch and role.
// Each value has a lane of its own as well as a colour, so that it can be told by its place in the strip.

import { element } from "./dom.js";
import { paintBelow } from "./heatmap-labels.js";

// Each stands out from both a white and a black page, and none is the orange of a missing value.
const COLOURS = ["#2b8cc4", "#00966d", "#c2679a", "#a98600", "#7f74d6", "#2a9aa5", "#8a8a8a"];
const LANE_WIDTH = 6;
const NARROWEST_STRIP = 18;
const WIDEST_STRIP = 36;
const GAP = 7;
// A legend of more values than this would crowd out the heatmap.
const MOST_KEYS = 12;

/** @typedef {import("./heatmap-span.js").Span} Span */
/** @typedef {{ title: string, codes: number[], names: string[], labels: string[], firstColour: number }} Strip */

/** @param {Strip} strip */
const widthOf = (strip) => Math.max(NARROWEST_STRIP, Math.min(WIDEST_STRIP, LANE_WIDTH * strip.names.length));
/** @param {Strip} strip @param {number} code */
const colourOf = (strip, code) => COLOURS[(strip.firstColour + code) % COLOURS.length];

/** @param {Strip[]} strips */
export function widthOfStrips(strips) {
  return strips.reduce((sum, strip) => sum + widthOf(strip) + GAP, 0);
}

/**
 * @param {CanvasRenderingContext2D} context @param {Strip[]} strips
 * @param {Uint32Array} order the sample at each drawn position @param {Span} x @param {Span} y
 */
export function paintStrips(context, strips, order, x, y) {
  const [first, end] = y.visible();
  let left = x.offset - widthOfStrips(strips);
  for (const strip of strips) {
    const width = widthOf(strip);
    const lane = width / strip.names.length;
    paintBelow(context, strip.title, left + width / 2, y);
    // One path for each lane, or seams would show between neighbouring samples.
    const lanes = strip.names.map(() => new Path2D());
    for (let position = first; position < end; position++) {
      const code = strip.codes[order[position]];
      lanes[code].rect(left + code * lane, y.toPixel(position), lane, Math.max(1, y.cellSize));
    }
    context.save();
    context.beginPath();
    context.rect(left, y.offset, width, y.pixels);
    context.clip();
    context.fillStyle = "#8882";
    context.fill();
    for (const [code, path] of lanes.entries()) {
      context.fillStyle = colourOf(strip, code);
      context.fill(path);
    }
    context.restore();
    left += width + GAP;
  }
}

/** @param {Strip} strip @param {number} code */
function laneKey(strip, code) {
  const swatch = element("i", { class: "ik-lanes" });
  const colour = colourOf(strip, code);
  const lane = widthOf(strip) / strip.names.length;
  swatch.style.width = `${widthOf(strip)}px`;
  swatch.style.background = `linear-gradient(${colour} 0 0) ${code * lane}px 0 / ${lane}px 100% no-repeat #8883`;
  return element("span", { class: "ik-key", title: strip.names[code] }, swatch, strip.labels[code]);
}

/** @param {Strip} strip */
export function stripLegend(strip) {
  const keys =
    strip.names.length > MOST_KEYS
      ? [`${strip.names.length} values. Point at the strip to read one.`]
      : strip.names.map((_, code) => laneKey(strip, code));
  return element("span", { class: "ik-strip-keys" }, element("b", {}, strip.title), ...keys);
}
