// One panel of the PCA: its canvas and titles, a tooltip, and selection by a click or a drag.

import { element } from "./dom.js";
import { paintPanel, scalesOf } from "./pca-paint.js";

/**
 * @typedef {import("./pca-paint.js").Point} Point
 * @typedef {import("./pca-paint.js").Scene} Scene
 * @typedef {import("./pca-paint.js").Pose} Pose
 */

// In pixels.
const SHORTEST_DRAG = 4;
const POINTER_TOLERANCE = 4;
const TOOLTIP_GAP = 12;

/**
 * @param {(point: Point) => string[]} describe gives the lines of a tooltip
 * @param {(points: Point[]) => void} onSelect
 */
export function pcaPanel(describe, onSelect) {
  const canvas = /** @type {HTMLCanvasElement} */ (element("canvas", { role: "img" }));
  const tooltip = element("div", { class: "ik-tooltip", role: "tooltip", hidden: "" });
  const brush = element("div", { class: "ik-brush", hidden: "" });
  const heading = element("b", { class: "ik-pca-heading" });
  const across = element("div", { class: "ik-pca-across" });
  const up = element("div", { class: "ik-pca-up" });
  const plot = element("div", { class: "ik-plot" }, canvas, brush, tooltip);
  /** @type {{ scene: Scene, pose: Pose } | null} */
  let shown = null;
  /** @type {PointerEvent | null} */
  let pressed = null;

  const placed = () => {
    if (!shown) return [];
    const { place } = scalesOf(canvas, shown.scene);
    const { moment } = shown.pose;
    return shown.scene.points.map((point) => ({ point, centre: place(point, moment) }));
  };
  /** @param {PointerEvent} event */
  const under = ({ offsetX, offsetY }) =>
    placed()
      .map(({ point, centre: [x, y] }) => ({ point, distance: Math.hypot(x - offsetX, y - offsetY) }))
      .filter(({ point, distance }) => distance <= point.radius + POINTER_TOLERANCE)
      .sort((one, other) => one.distance - other.distance)
      .slice(0, 1)
      .map(({ point }) => point);
  /** @param {PointerEvent} start @param {PointerEvent} end */
  const box = (start, end) => ({
    left: Math.min(start.offsetX, end.offsetX),
    top: Math.min(start.offsetY, end.offsetY),
    width: Math.abs(start.offsetX - end.offsetX),
    height: Math.abs(start.offsetY - end.offsetY),
  });
  /** @param {PointerEvent} event */
  const hover = (event) => {
    const [point] = under(event);
    tooltip.hidden = !point;
    if (!point) return;
    tooltip.replaceChildren(...describe(point).map((line, at) => element(at ? "div" : "b", {}, line)));
    const left = Math.min(event.offsetX + TOOLTIP_GAP, canvas.clientWidth - tooltip.offsetWidth);
    const above = event.offsetY - tooltip.offsetHeight - TOOLTIP_GAP;
    const top = above < 0 ? event.offsetY + TOOLTIP_GAP : above;
    Object.assign(tooltip.style, { left: `${Math.max(0, left)}px`, top: `${top}px` });
  };

  canvas.addEventListener("pointerdown", (event) => {
    if (event.button) return;
    pressed = event;
    tooltip.hidden = true;
    canvas.setPointerCapture(event.pointerId);
  });
  canvas.addEventListener("pointermove", (event) => {
    if (!pressed) return hover(event);
    brush.hidden = false;
    for (const [side, pixels] of Object.entries(box(pressed, event))) brush.style.setProperty(side, `${pixels}px`);
  });
  canvas.addEventListener("pointerup", (event) => {
    if (!pressed) return;
    const { left, top, width, height } = box(pressed, event);
    const inside = placed().filter(
      ({ centre: [x, y] }) => x >= left && x <= left + width && y >= top && y <= top + height,
    );
    onSelect(Math.hypot(width, height) < SHORTEST_DRAG ? under(event) : inside.map(({ point }) => point));
  });
  canvas.addEventListener("lostpointercapture", () => {
    pressed = null;
    brush.hidden = true;
  });
  canvas.addEventListener("pointerleave", () => {
    tooltip.hidden = true;
  });

  return {
    node: element("div", { class: "ik-pca-panel" }, heading, up, plot, across),
    /** @param {string} name @param {string[]} axes @param {string} description */
    label(name, axes, description) {
      heading.textContent = name;
      [across.textContent, up.textContent] = axes;
      canvas.setAttribute("aria-label", description);
    },
    /** @param {Scene} scene @param {Pose} pose */
    paint(scene, pose) {
      shown = { scene, pose };
      if (canvas.clientWidth) paintPanel(canvas, scene, pose);
    },
  };
}
