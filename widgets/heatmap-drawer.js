// The folded tabs under the heatmap: its options, how to use it, and its code.

import { element } from "./dom.js";
import { drawerFrame } from "./drawer.js";

const INSTRUCTIONS = [
  "Point at a cell, a label or a strip to read the whole names.",
  "Drag to select cells, and click to clear the selection.",
  "To zoom, hold Ctrl and scroll. To pan, hold Shift and drag. More labels appear as you zoom in.",
  "On the keyboard, the arrows pan, + and − zoom, 0 resets the view, and S selects what is in view.",
  "The shade of a measured value compares it with the other values of the same feature.",
];

/** @typedef {import("./heatmap-strips.js").Strip} Strip */

/**
 * @param {HTMLElement[]} options further controls for the first tab
 * @param {boolean} showsCode false inside the workbench, which shows the code of all steps together
 * @param {() => void} onToggle is called when the user shows or hides a strip
 */
export function heatmapDrawer(options, showsCode, onToggle) {
  const boxes = element("span", { class: "ik-controls" });
  const code = element("code");
  const pages = {
    Options: element("div", { class: "ik-controls" }, boxes, ...options),
    "How to use it": element("ul", {}, ...INSTRUCTIONS.map((line) => element("li", {}, line))),
    ...(showsCode ? { Code: code } : {}),
  };
  const { node, page, list } = drawerFrame((at) => page.replaceChildren(Object.values(pages)[at] ?? ""));
  list(Object.keys(pages));
  /** @type {Set<string>} */
  const hidden = new Set();

  /** @param {Strip} strip */
  const checkbox = ({ title }) => {
    const box = element("input", { type: "checkbox" });
    box.checked = !hidden.has(title);
    box.addEventListener("change", () => {
      if (!hidden.delete(title)) hidden.add(title);
      onToggle();
    });
    return element("label", {}, box, `${title} strip`);
  };

  return {
    node,
    /** @param {{ strips: Strip[], code: string }} arrangement */
    update(arrangement) {
      boxes.replaceChildren(...arrangement.strips.map(checkbox));
      code.textContent = arrangement.code;
    },
    /** @param {Strip} strip */
    shows: (strip) => !hidden.has(strip.title),
  };
}
