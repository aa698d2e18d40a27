// A standing Vega view: built once from an Altair specification, then given new rows.

import { element, watchSize } from "./dom.js";

const EMBED_OPTIONS = { actions: false, renderer: "svg", config: { background: null, aria: false, font: "inherit" } };

export async function standingChart(embed, spec, { title, help, signal }) {
  const holder = element("div", { class: "ik-chart", role: "img", "aria-label": title });
  const heading = element("figcaption", {}, title);
  const figure = element("figure", {}, heading, holder, element("p", { class: "ik-help" }, help));
  const target = holder.appendChild(element("div"));
  // Vega writes into the specification and the rows that it is given, and other views share them.
  const { view, finalize } = await embed(target, structuredClone(spec), {
    ...structuredClone(EMBED_OPTIONS),
    logLevel: 1, // errors only: a chart that has no rows yet would warn
  });
  signal.addEventListener("abort", finalize);

  // Vega must finish one run before the next starts.
  let running = Promise.resolve();
  const run = (change) => (running = running.then(() => change().resize().runAsync()));
  watchSize(holder, () => holder.clientWidth && run(() => view.width(holder.clientWidth)), signal);
  return { figure, heading, show: (rows) => run(() => view.data("rows", rows.map((row) => ({ ...row })))) };
}
