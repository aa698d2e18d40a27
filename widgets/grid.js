// The picture of why cells are missing. A click or an arrow key chooses a feature.

import { limitMarks } from "./causes-brackets.js";
import { causeKeys, describeCause, missingCells, paintCauses } from "./causes.js";
import { element, watchLook } from "./dom.js";
import { figureFrame } from "./figure.js";

export function gridBlock({ key }, { python, signal }) {
  const canvas = element("canvas", { tabindex: 0, role: "img" });
  const marker = element("div", { class: "ik-marker" });
  const tooltip = element("div", { class: "ik-tooltip", role: "tooltip", hidden: "" });
  const legend = element("div", { class: "ik-legend" });
  const [down, across, limits] = [element("div", { class: "ik-down" }), element("div", { class: "ik-across" }), limitMarks()];
  const axes = [down, limits.beside, element("div", { class: "ik-plot" }, canvas, ...limits.over, marker, tooltip), limits.under, across];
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
    tooltip.replaceChildren(...describeCause(block, cells.get(row * block.features.length + column), column));
    tooltip.hidden = false;
    const left = Math.max(0, Math.min(event.offsetX + 14, canvas.clientWidth - tooltip.offsetWidth));
    const top = event.offsetY > canvas.clientHeight / 2 ? event.offsetY - 10 - tooltip.offsetHeight : event.offsetY + 14;
    Object.assign(tooltip.style, { left: `${left}px`, top: `${top}px` });
  });
  watchLook(canvas, () => cells && paintCauses(canvas, block, cells), signal);

  const update = (latest) => {
    const hasSameCells = ["cells", "places"].every((name) => latest[name] === block[name]);
    const isSame = hasSameCells && latest.threshold === block.threshold;
    caption((block = latest));
    canvas.setAttribute("aria-label", `${block.title}. The arrow keys choose a feature.`);
    if (!python.isPending(key)) mark(block.value);
    limits.update(block.limits);
    if (isSame) return;
    [down.textContent, across.textContent] = [block.up, block.across];
    if (!hasSameCells) cells = missingCells(block);
    paintCauses(canvas, block, cells);
    legend.replaceChildren(...causeKeys(block));
  };
  return { node, update };
}
