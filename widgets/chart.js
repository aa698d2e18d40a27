// A standing Vega view: built once from an Altair specification, then given new rows.

import { element, watchLook } from "./dom.js";

// On a canvas, points cost a fraction of what they do as SVG nodes under JupyterLab's stylesheets.
const EMBED_OPTIONS = {
  actions: false,
  renderer: "canvas",
  logLevel: 1, // errors only: a chart that has no rows yet would warn
  config: {
    background: null,
    params: [{ name: "ink", value: "black" }],
    axis: { labelColor: { expr: "ink" }, titleColor: { expr: "ink" }, titleFontWeight: "normal", gridColor: "#8883" },
    view: { stroke: "#8883" },
  },
};

export async function standingChart(embed, spec, { title, help, signal }) {
  const holder = element("div", { class: "ik-chart", role: "img", "aria-label": title });
  const heading = element("figcaption", {}, title);
  const figure = element("figure", {}, heading, holder, element("p", { class: "ik-help" }, help));
  const target = holder.appendChild(element("div"));
  // Vega writes into what it is given, and other views share it.
  const { view, finalize } = await embed(target, structuredClone(spec), structuredClone(EMBED_OPTIONS));
  signal.addEventListener("abort", finalize);

  // Vega must finish one run before the next starts.
  let running = Promise.resolve();
  const run = (change) => (running = running.then(() => change().runAsync()));
  const restyle = () => {
    if (holder.clientWidth) run(() => view.width(holder.clientWidth).signal("ink", getComputedStyle(holder).color).resize());
  };
  watchLook(holder, restyle, signal);

  let shown = null;
  const show = (json) => {
    if (json !== shown) run(() => view.data("rows", JSON.parse(json)));
    shown = json;
    return running;
  };
  return { figure, heading, show };
}
