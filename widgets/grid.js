// The heatmap of P(below detection). Its colour breaks at the threshold, so each cell shows where it goes.

import { element } from "./dom.js";
import { figureFrame, legendKey } from "./figure.js";

// A cell is 0 if observed, and otherwise 1 plus its probability in these steps.
const PROBABILITY_STEPS = 200;
const SURELY_LOST = [23, 108, 168];
const BARELY_LOST = [150, 200, 232];
const BARELY_BELOW = [250, 196, 145];
const SURELY_BELOW = [213, 94, 0];

function gridColours(threshold) {
  const colours = new Uint8ClampedArray(4 * (PROBABILITY_STEPS + 2));
  for (let step = 0; step <= PROBABILITY_STEPS; step++) {
    const p = step / PROBABILITY_STEPS;
    const [from, to, share] =
      p <= threshold + 1e-9
        ? [SURELY_LOST, BARELY_LOST, p / (threshold || 1)]
        : [BARELY_BELOW, SURELY_BELOW, (p - threshold) / (1 - threshold)];
    colours.set([...from.map((start, channel) => start + share * (to[channel] - start)), 255], 4 * (step + 1));
  }
  return new Uint32Array(colours.buffer);
}

export function gridBlock({ key }, { python }) {
  const canvas = element("canvas", { tabindex: 0, role: "img" });
  const marker = element("div", { class: "ik-marker" });
  const tooltip = element("div", { class: "ik-tooltip", role: "tooltip", hidden: "" });
  const legend = element("div", { class: "ik-legend" });
  const axes = [
    element("div", { class: "ik-down" }, "Samples"),
    element("div", { class: "ik-plot" }, canvas, marker, tooltip),
    element("div", { class: "ik-across" }, "Features with gaps, from faint to abundant"),
  ];
  const { node, caption } = figureFrame(key, python, element("div", { class: "ik-grid" }, ...axes), legend);
  let [block, cells, chosen] = [{}, null, -1];

  const mark = (column) => {
    const width = 100 / block.features.length;
    marker.hidden = (chosen = column) < 0;
    marker.style.cssText = `left:${column * width}%; width:${width}%`;
  };
  const choose = (column) => {
    mark(column);
    python.ask({ key, value: column });
  };
  const cellAt = ({ offsetX, offsetY }) =>
    [[offsetY / canvas.clientHeight, block.samples], [offsetX / canvas.clientWidth, block.features]].map(([share, names]) =>
      Math.max(0, Math.min(names.length - 1, Math.floor(share * names.length))),
    );
  canvas.addEventListener("click", (event) => choose(cellAt(event)[1]));
  canvas.addEventListener("keydown", (event) => {
    const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (step) choose(Math.max(0, Math.min(block.features.length - 1, chosen + step)));
  });
  canvas.addEventListener("pointerleave", () => (tooltip.hidden = true));
  canvas.addEventListener("pointermove", (event) => {
    const [row, column] = cellAt(event);
    const code = cells[row * block.features.length + column];
    const verdict = code ? `P(below detection) ${((code - 1) / PROBABILITY_STEPS).toFixed(2)}` : "observed";
    const lines = [`Sample ${block.samples[row]}`, `Feature ${block.features[column]}`];
    tooltip.replaceChildren(element("b", {}, verdict), ...lines.map((line) => element("div", {}, line)));
    tooltip.hidden = false;
    const left = Math.max(0, Math.min(event.offsetX + 14, canvas.clientWidth - tooltip.offsetWidth));
    Object.assign(tooltip.style, { left: `${left}px`, top: `${event.offsetY + 14}px` });
  });

  const update = (latest) => {
    const isSame = latest.cells === block.cells && latest.threshold === block.threshold;
    caption((block = latest));
    canvas.setAttribute("aria-label", `${block.title}. The arrow keys choose a feature.`);
    if (!python.isPending(key)) mark(block.value);
    if (isSame) return;
    const [text, colours] = [atob(block.cells), gridColours(block.threshold)];
    const picture = new ImageData(block.features.length, block.samples.length);
    const pixels = new Uint32Array(picture.data.buffer);
    cells = new Uint8Array(text.length);
    for (let cell = 0; cell < text.length; cell++) pixels[cell] = colours[(cells[cell] = text.charCodeAt(cell))];
    Object.assign(canvas, { width: picture.width, height: picture.height });
    canvas.getContext("2d").putImageData(picture, 0, 0);
    const ramp = (from, to) => `linear-gradient(to right, rgb(${from}), rgb(${to}))`;
    const edge = block.threshold.toFixed(2);
    legend.replaceChildren(
      legendKey(ramp(SURELY_LOST, BARELY_LOST), `0 to ${edge}: lost at random`),
      legendKey(ramp(BARELY_BELOW, SURELY_BELOW), `${edge} to 1: below detection`),
    );
  };
  return { node, update };
}
