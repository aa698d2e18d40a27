// The tuner's sentence, sliders and charts. A move among known settings is drawn at once, and Python hears of it after.

import { element, watchLook } from "./dom.js";
import { figureFrame } from "./figure.js";
import { blockList } from "./layout.js";
import { assign, svg } from "./svg.js";
import { bestErrors, curveChart, curveOf, errorMap, HEIGHT } from "./tuning-charts.js";

/**
 * @typedef {import("./tuning-charts.js").Setting} Setting
 * @typedef {import("./tuning-charts.js").Search} Search
 * @typedef {import("./tuning-charts.js").Drawing} Drawing
 * @typedef {{ key: string, label: string }} Part
 * @typedef {Search & { key: string, value: Setting, search: "running" | "stopped" | "done", blocks: Part[] }} Tuning
 * @typedef {{ python: { ask: (request: object) => void, isPending: (key: string) => boolean }, signal: AbortSignal }} Context
 */

/** @param {Tuning} block */
const searchState = ({ search, maxRank }) =>
  ({
    running: "The search is still running.",
    stopped: `The error still falls at rank ${maxRank}.`,
    done: `Ranks above ${maxRank} would gain little.`,
  })[search];

/** @param {Tuning} block @param {Setting} setting */
function verdict(block, [robustness, rank]) {
  const error = curveOf(block, robustness).error[rank - 1];
  const { lowest, tied } = bestErrors(block);
  const chosen = `λ = ${robustness} with rank ${rank}`;
  if (error === undefined) return `${chosen} is being worked out.`;
  const words = `${chosen} has an error of ${error.toFixed(3)}`;
  if (robustness === block.best[0] && rank === block.best[1])
    return `${words}, the lowest ${block.search === "running" ? "so far" : "of the settings tried"}.`;
  if (error <= tied) return `${words}, about as low as the best.`;
  const excess = Math.round(100 * (error / lowest - 1));
  return excess >= 1 && excess < Infinity
    ? `${words}, which is ${excess}% above the best.`
    : `${words}, above the best.`;
}

/** @param {[mark: string, words: string][]} keys */
function legend(keys) {
  const items = keys.map(([mark, words]) => element("span", {}, element("i", { class: `ik-mark-${mark}` }), words));
  return element("span", { class: "ik-marks" }, ...items);
}

/**
 * A chart in which a click or a drag chooses a setting.
 * @param {Part} part @param {(search: Search, width: number) => Drawing} draw @param {HTMLElement} key
 * @param {(setting: Setting) => void} choose @param {Context} context
 */
function settingFigure(part, draw, key, choose, { python, signal }) {
  const canvas = svg("svg", { width: "100%", height: HEIGHT, role: "img" });
  const { node, caption } = figureFrame(part.key, python, canvas, key);
  caption({ title: part.label, help: "" });
  assign(canvas, { "aria-label": part.label });
  /** @type {{ search: Search, setting: Setting } | undefined} */
  let shown;
  /** @type {Drawing | undefined} */
  let drawing;
  let width = 0;

  const redraw = () => {
    width = node.clientWidth;
    if (!shown || !width) return;
    drawing = draw(shown.search, width);
    canvas.replaceChildren(...drawing.parts);
    drawing.mark(shown.setting);
  };
  /** @param {PointerEvent} event */
  const point = (event) => {
    const { left, top } = canvas.getBoundingClientRect();
    if (drawing) choose(drawing.settingAt(event.clientX - left, event.clientY - top));
  };
  canvas.addEventListener("pointerdown", (event) => {
    if (event.button) return;
    canvas.setPointerCapture(event.pointerId);
    point(event);
  });
  canvas.addEventListener("pointermove", (event) => canvas.hasPointerCapture(event.pointerId) && point(event));
  watchLook(node, () => node.clientWidth === width || redraw(), signal);

  /** @param {Search} search @param {Setting} setting */
  const show = (search, setting) => {
    const isNew = search !== shown?.search;
    shown = { search, setting };
    if (isNew) redraw();
    else drawing?.mark(setting);
  };
  return { node, show };
}

/** @param {Tuning} first @param {Context} context */
export function tuningBlock(first, context) {
  let block = first;
  let setting = first.value;
  /** The same object while the curves are the same, so that the charts stay. @type {Search} */
  let search = first;

  /** @param {Setting} chosen */
  const choose = (chosen) => {
    if (chosen.join() === setting.join()) return;
    setting = chosen;
    show();
    const isKnown = chosen[1] <= curveOf(block, chosen[0]).error.length;
    context.python.ask({ key: block.key, value: chosen, quiet: isKnown });
  };
  /** @type {Record<string, (position: number) => Setting>} */
  const moves = {
    robustness: (position) => [block.curves[position].robustness, setting[1]],
    rank: (position) => [setting[0], position + 1],
    best: () => block.best,
  };
  // The controls are the usual ones, but these three are answered here.
  const python = {
    ...context.python,
    /** @param {{ key: string, value: number }} request */
    ask: (request) => (request.key in moves ? choose(moves[request.key](request.value)) : context.python.ask(request)),
  };

  const standing = element("strong", { role: "status" });
  const aboutSearch = element("span");
  const intro = "Measured values were hidden and then predicted. A lower curve is better. ";
  const controls = element("div", { class: "ik-controls" });
  const showControls = blockList(controls, { ...context, python });
  const curveKey = legend([
    ["chosen", "Your setting"],
    ["best", "Best"],
    ["band", "One standard error"],
    ["unweighted", "Not robust to outliers"],
  ]);
  const mapKey = legend([
    ["shade", "Lower error"],
    ["tied", "As good as the best"],
  ]);
  const figures = [
    settingFigure(first.blocks[0], curveChart, curveKey, choose, context),
    settingFigure(first.blocks[1], errorMap, mapKey, choose, context),
  ];

  function show() {
    const stops = block.curves.map(({ robustness }) => robustness);
    const ranks = Array.from({ length: block.maxRank }, (_, at) => at + 1);
    standing.textContent = verdict(block, setting);
    aboutSearch.textContent = searchState(block);
    for (const figure of figures) figure.show(search, setting);
    return showControls([
      { type: "slider", key: "robustness", label: "Robustness λ", options: stops, value: stops.indexOf(setting[0]) },
      { type: "slider", key: "rank", label: "Rank", options: ranks, value: setting[1] - 1 },
      { type: "button", key: "best", text: "Jump to best", main: false },
      ...block.blocks.slice(figures.length),
    ]);
  }

  /** @param {Search} own */
  const extent = ({ curves }) => curves.map(({ robustness, error }) => `${robustness}:${error.length}`).join();
  /** @param {Tuning} latest */
  const update = (latest) => {
    block = latest;
    if (extent(latest) !== extent(search)) search = latest;
    if (!context.python.isPending(block.key)) setting = latest.value;
    return show();
  };
  const lead = element("div", { class: "ik-lead" }, intro, aboutSearch, standing);
  const stage = element("div", { class: "ik-stage" }, ...figures.map(({ node }) => node));
  return { node: element("div", { class: "ik-stack ik-tuning" }, lead, controls, stage), update };
}
