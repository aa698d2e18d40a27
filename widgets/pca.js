// The before and after PCA. Python sends both ends once, so the slider and the play button need no word from it.

import { button, element, send, watch, watchLook } from "./dom.js";
import { exportButtons } from "./figure.js";
import { blockList } from "./layout.js";
import { legendParts, styledPoints } from "./pca-legend.js";
import { sceneOf } from "./pca-paint.js";
import { pcaPanel } from "./pca-panel.js";

/**
 * @typedef {import("./pca-paint.js").Point} Point
 * @typedef {import("./pca-legend.js").Looks & { key: string, title: string, rows: string, axes: string[][],
 *   meaning: string, finding: string, sideBySide: boolean, selects: string, shape: number[], blocks: object[] }} PCA
 */

const SIDES = ["samples", "features"];
const STOPS = 100;
const STOPS_PER_KEY = 5;
const PLAY_MILLISECONDS = 1500;
/** @type {Record<string, number>} */
const ARROWS = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1 };

/** The play button and the slider. @param {() => void} onMove @param {AbortSignal} signal */
function player(onMove, signal) {
  const attributes = { type: "range", min: 0, max: STOPS, value: STOPS, "aria-label": "Before to after" };
  const slider = /** @type {HTMLInputElement} */ (element("input", attributes));
  let frame = 0;

  const moved = () => {
    slider.setAttribute("aria-valuetext", `${slider.value}% of the way to after`);
    onMove();
  };
  /** @param {number} request the next animation frame, or 0 to stop */
  const schedule = (request) => {
    cancelAnimationFrame(frame);
    frame = request;
    play.title = play.ariaLabel = frame ? "Pause" : "Play";
  };
  const start = () => {
    const first = slider.valueAsNumber % STOPS;
    const began = performance.now();
    const step = () => {
      slider.valueAsNumber = first + (STOPS * (performance.now() - began)) / PLAY_MILLISECONDS;
      schedule(slider.valueAsNumber < STOPS ? requestAnimationFrame(step) : 0);
      moved();
    };
    step();
  };
  const play = button("", () => (frame ? schedule(0) : start()), "Play");
  play.classList.add("ik-main", "ik-pca-play");

  slider.addEventListener("input", () => {
    schedule(0);
    moved();
  });
  // JupyterLab takes the arrow keys for moving between cells.
  slider.addEventListener("keydown", (event) => {
    if (!(event.key in ARROWS)) return;
    event.preventDefault();
    event.stopPropagation();
    slider.valueAsNumber += STOPS_PER_KEY * ARROWS[event.key];
    slider.dispatchEvent(new Event("input"));
  });
  signal.addEventListener("abort", () => schedule(0));
  return {
    node: element("div", { class: "ik-pca-player" }, play, slider),
    moment: () => slider.valueAsNumber / STOPS,
    /** @param {boolean} isOff */
    disable(isOff) {
      for (const control of [play, slider]) control.toggleAttribute("disabled", isOff);
    },
  };
}

/**
 * @param {PCA} first
 * @param {{ model: any, python: object, signal: AbortSignal }} context
 */
export function pcaBlock(first, context) {
  const { model, python, signal } = context;
  let block = first;
  let scene = sceneOf([]);
  let styled = "";

  /** @param {Point} point */
  const describe = ({ name, colour, imputed }) => [
    name,
    `${block.colouring.name}: ${colour ?? "unknown"}`,
    `${(100 * imputed).toFixed(1)}% of its values were imputed.`,
  ];
  /** @param {Point[]} points */
  const select = (points) => {
    const positions = points.map((point) => point.at).sort((one, other) => one - other);
    /** @param {string} side @param {number} at */
    const chosen = (side, at) =>
      !points.length || side === block.selects ? positions : [...Array(block.shape[at]).keys()];
    send(model, { _selection: Object.fromEntries(SIDES.map((side, at) => [side, chosen(side, at)])) });
  };
  const paint = () => {
    const picked = new Set(model.get("_selection")[block.selects]);
    const isPicked = (/** @type {Point} */ point) => !picked.size || picked.has(point.at);
    if (block.sideBySide) before.paint(scene, { moment: 0, hasTrails: false, isPicked });
    main.paint(scene, { moment: block.sideBySide ? 1 : playing.moment(), hasTrails: !block.sideBySide, isPicked });
  };

  const before = pcaPanel(describe, select);
  const main = pcaPanel(describe, select);
  const playing = player(paint, signal);
  const [left, right] = [0, 1].map(() => element("div", { class: "ik-pca-ends" }));
  const [showLeft, showRight] = [left, right].map((parent) => blockList(parent, context));
  const panels = element("div", { class: "ik-pca-panels" });
  const legend = element("div", { class: "ik-pca-legend" });
  const figure = element("figure", {}, panels, element("aside", {}, exportButtons(python, first.key), legend));
  const controls = element("div", { class: "ik-controls" }, left, playing.node, right);
  const lead = element("div", { class: "ik-lead" });
  watchLook(panels, paint, signal);
  watch(model, ["_selection"], paint, signal);

  /** @param {PCA} latest */
  const update = (latest) => {
    block = latest;
    lead.replaceChildren(block.meaning, " ", element("strong", {}, block.finding));
    const [beforeMenu, ...others] = block.blocks;
    const basis = [block.rows, block.title, block.colouring.name, block.sideBySide].join();
    if (styled !== basis) {
      styled = basis;
      const rows = JSON.parse(block.rows);
      scene = sceneOf(styledPoints(rows, block));
      legend.replaceChildren(...legendParts(rows, block));
      panels.replaceChildren(...(block.sideBySide ? [before.node] : []), main.node);
      before.label(block.ends[0], block.axes[0], block.title);
      main.label(block.sideBySide ? block.ends[1] : "", block.axes[block.axes.length - 1], block.title);
      playing.disable(block.sideBySide);
      // A new block is not yet on the page, so it has no size.
      queueMicrotask(paint);
    }
    return Promise.all([showLeft([beforeMenu]), showRight(others)]);
  };
  return { node: element("div", { class: "ik-stack ik-pca-view" }, lead, controls, figure), update };
}
