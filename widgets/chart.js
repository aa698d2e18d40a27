// A standing Vega view: built once from an Altair specification, then given new rows and the selection.

import { element, send, watch, watchLook } from "./dom.js";
import { figureFrame } from "./figure.js";

const INKED = { labelColor: { expr: "ink" }, titleColor: { expr: "ink" }, titleFontWeight: "normal" };
// On a canvas, points cost a fraction of what they do as SVG nodes under JupyterLab's stylesheets.
const EMBED_OPTIONS = {
  actions: false,
  renderer: "canvas",
  logLevel: 1, // errors only: a chart that has no rows yet would warn
  config: {
    background: null,
    params: [{ name: "ink", value: "black" }],
    axis: { ...INKED, gridColor: "#8882", domainColor: "#888", tickColor: "#888", labelFontSize: 11, titleFontSize: 12 },
    legend: { ...INKED, gradientThickness: 10 },
    view: { stroke: null },
  },
};
const SIDES = ["samples", "features"];

function brushed(rows, brush) {
  const inside = (row) => Object.entries(brush).every(([field, ends]) => row[field] >= Math.min(...ends) && row[field] <= Math.max(...ends));
  return rows.filter(inside).map((row) => row.at);
}

export function chartBlock({ key }, { model, host, python, signal }) {
  const holder = element("div", { class: "ik-chart", role: "img" });
  const { node, caption } = figureFrame(key, python, holder);
  let [block, embedded, rows, shown] = [null, null, [], {}];

  const select = (positions) => {
    const whole = (side) => [...Array(block.shape[SIDES.indexOf(side)]).keys()];
    const sides = SIDES.map((side) => [side, !positions.length || side === block.selects ? positions : whole(side)]);
    send(model, { _selection: Object.fromEntries(sides) });
  };
  const listen = (view, hasBrush) => {
    const pressed = (down, item) => {
      const released = (up) => {
        const dragged = Math.hypot(up.clientX - down.clientX, up.clientY - down.clientY) > 3;
        const at = item?.datum?.at;
        if (block.clicks && at !== undefined) python.ask({ key, value: at });
        if (!block.selects) return;
        if (!dragged) select(at === undefined ? [] : [at]);
        else if (hasBrush) select(brushed(rows, view.signal("brush")));
      };
      window.addEventListener("pointerup", released, { once: true, signal });
    };
    view.addEventListener("pointerdown", pressed);
  };

  const picked = () => {
    const positions = model.get("_selection")[block.selects];
    const isPart = positions.length && positions.length < block.shape[SIDES.indexOf(block.selects)];
    return isPart ? Object.fromEntries(positions.map((at) => [at, true])) : null;
  };
  // Brings the view in line with the latest block, look and selection. A hidden chart waits until it shows.
  const catchUp = async () => {
    if (signal.aborted || !holder.clientWidth) return;
    const wanted = { spec: block.spec, rows: block.rows, width: holder.clientWidth, ink: getComputedStyle(holder).color };
    wanted.title = block.title; // another feature has other axis labels, which need a new layout
    wanted.selection = block.selects && `${block.selects} ${model.get("_selection")[block.selects]}`;
    if (Object.keys(wanted).every((name) => wanted[name] === shown[name])) return;
    let replaced = null;
    if (wanted.spec !== shown.spec) {
      const { embed } = (await host.getWidget(model.get("_vega"))).exports;
      const [spec, target] = [JSON.parse(wanted.spec), element("div")];
      [replaced, shown] = [embedded, {}];
      embedded = { ...(await embed(target, spec, structuredClone(EMBED_OPTIONS))), target };
      listen(embedded.view, Boolean(spec.layer.at(-1).params));
    }
    const { view, target } = embedded;
    if (wanted.rows !== shown.rows) view.data("rows", (rows = JSON.parse(wanted.rows)));
    if (wanted.selection !== shown.selection && wanted.spec.includes('"picked"')) view.signal("picked", picked());
    if (["width", "ink", "title"].some((name) => wanted[name] !== shown[name])) view.width(wanted.width).signal("ink", wanted.ink).resize();
    shown = wanted;
    await view.runAsync();
    if (!target.isConnected) holder.replaceChildren(target);
    replaced?.finalize();
  };
  // Vega must finish one run before the next starts.
  let running = Promise.resolve();
  const run = () => (running = running.then(catchUp, catchUp));

  watchLook(holder, run, signal);
  watch(model, ["_selection"], run, signal);
  signal.addEventListener("abort", () => running.finally(() => embedded?.finalize()));
  const update = (latest) => {
    caption((block = latest));
    holder.setAttribute("aria-label", block.title);
    return run();
  };
  return { node, update };
}
