// The missingness heatmap: its controls, and the wiring between model, gestures and canvas.

import { button, counted, element, fillMenu, labelled, send, watch, watchLook } from "./dom.js";
import { exportButtons } from "./figure.js";
import { heatmapDrawer } from "./heatmap-drawer.js";
import { ZOOM_STEP, listenForGestures } from "./heatmap-gestures.js";
import { pointedAt } from "./heatmap-labels.js";
import { paint } from "./heatmap-paint.js";
import { Span } from "./heatmap-span.js";
import { widthOfStrips } from "./heatmap-strips.js";
import { HeatmapTable } from "./heatmap-table.js";
import { describePlace, leadSentence, legendKeys, percent } from "./heatmap-words.js";
import { requests } from "./requests.js";
import { watchKernel } from "./working.js";

const ORDER_NAMES = {
  table: "table order",
  missing: "missing share",
  abundance: "abundance",
  pattern: "similar pattern",
  group: "group",
  run_order: "run order",
};

function render({ model, el, signal }) {
  const table = new HeatmapTable(model.get("_table"), model.get("_gaps"), model.get("_unmeasured"));
  const [x, y] = [new Span(table.columns.names.length), new Span(table.rows.names.length)];
  const summary = `${counted(y.total, "sample")} × ${counted(x.total, "feature")}, ${percent(
    table.missingCells / table.shades.length,
  )} missing`;

  const canvas = element("canvas", { tabindex: 0, role: "img", "aria-label": `Heatmap of ${summary}` });
  const brush = element("div", { class: "ik-brush", hidden: "" });
  const tooltip = element("div", { class: "ik-tooltip", role: "tooltip", hidden: "" });
  const legend = element("div", { class: "ik-legend" });
  const status = element("span", { role: "status" });
  const [sampleMenu, featureMenu, groupMenu, dragMenu] = [0, 0, 0, 0].map(() => element("select"));
  const groupControl = labelled("Group", groupMenu);
  const root = element("div", { class: "ik ik-heatmap", "aria-busy": true, "data-lm-suppress-shortcuts": true });
  fillMenu(dragMenu, [["select", "selects"], ["pan", "pans"]], "select");

  let frame = 0;
  const repaint = () => {
    frame ||= requestAnimationFrame(() => {
      frame = 0;
      if (!paint(canvas, table, x, y)) return;
      root.setAttribute("aria-busy", false);
      root.dataset.shaded = Boolean(table.values);
      if (!model.get("_values_wanted")) send(model, { _values_wanted: true });
    });
  };

  const actions = {
    repaint,
    dragPans: () => dragMenu.value === "pan",
    zoom(factor, point) {
      x.zoom(factor, point?.left);
      y.zoom(factor, point?.top);
      tooltip.hidden = true;
      repaint();
    },
    reset() {
      x.reset();
      y.reset();
      repaint();
    },
    hover(point) {
      const { row, column } = point ? pointedAt(point, x, y, widthOfStrips(table.strips)) : {};
      tooltip.hidden = row === undefined && column === undefined;
      if (tooltip.hidden) return;
      tooltip.replaceChildren(...describePlace(table, table.rows.order[row], table.columns.order[column]));
      const left = Math.max(0, Math.min(point.left + 14, canvas.clientWidth - tooltip.offsetWidth));
      const top = point.top > canvas.clientHeight / 2 ? point.top - 10 - tooltip.offsetHeight : point.top + 14;
      Object.assign(tooltip.style, { left: `${left}px`, top: `${top}px` });
    },
    brush(cells) {
      brush.hidden = !cells;
      if (!cells) return;
      const pixels = (span, ends) =>
        ends.map((end) => Math.max(span.offset, Math.min(span.offset + span.pixels, span.toPixel(end))));
      const [[left, right], [top, bottom]] = [pixels(x, cells.columns), pixels(y, cells.rows)];
      brush.style.cssText = `left:${left}px; top:${top}px; width:${right - left}px; height:${bottom - top}px`;
    },
    select(cells) {
      const samples = cells ? [...table.rows.order.subarray(...cells.rows)] : [];
      const features = cells ? [...table.columns.order.subarray(...cells.columns)] : [];
      send(model, { _selection: { samples, features } });
    },
  };

  const showStrips = () => {
    table.strips = model.get("_arrangement").strips.filter(drawer.shows);
    legend.replaceChildren(...legendKeys(table));
    repaint();
  };
  const drawer = heatmapDrawer([labelled("Drag", dragMenu)], !el.closest(".ik-child"), showStrips);

  const showArrangement = () => {
    const arrangement = model.get("_arrangement");
    const { sampleOrders, featureOrders, groupings } = arrangement;
    const named = (orders) => orders.map((order) => [order, ORDER_NAMES[order]]);
    table.arrange(arrangement);
    fillMenu(sampleMenu, named(sampleOrders), model.get("sort_samples"));
    fillMenu(featureMenu, named(featureOrders), model.get("sort_features"));
    fillMenu(groupMenu, [...groupings.entries()], model.get("_group_choice"));
    groupControl.hidden = !groupings.length;
    drawer.update(arrangement);
    showStrips();
  };

  const showValues = () => {
    table.setValues(model.get("_values"));
    repaint();
  };

  const showSelection = () => {
    const { samples, features } = model.get("_selection");
    table.select({ samples, features });
    const selected = `${counted(samples.length, "sample")} × ${counted(features.length, "feature")}`;
    status.textContent = table.hasSelection ? `Selected: ${selected}` : summary;
    repaint();
  };

  sampleMenu.addEventListener("change", () => send(model, { sort_samples: sampleMenu.value }));
  featureMenu.addEventListener("change", () => send(model, { sort_features: featureMenu.value }));
  groupMenu.addEventListener("change", () => send(model, { _group_choice: Number(groupMenu.value) }));
  listenForGestures(canvas, x, y, actions);
  watch(model, ["_arrangement", "sort_samples", "sort_features", "_group_choice"], showArrangement, signal);
  watch(model, ["_values"], showValues, signal);
  watch(model, ["_selection"], showSelection, signal);
  watchLook(canvas, repaint, signal);

  const problem = element("div", { class: "ik-alert", role: "alert" });
  const python = requests(model, signal, (answered, error) => (problem.textContent = error ?? ""));
  const zoomButtons = element(
    "span",
    { class: "ik-buttons" },
    button("+", () => actions.zoom(ZOOM_STEP), "Zoom in"),
    button("−", () => actions.zoom(1 / ZOOM_STEP), "Zoom out"),
    button("Reset", actions.reset, "Reset the view"),
  );
  const menus = [labelled("Samples by", sampleMenu), labelled("Features by", featureMenu), groupControl];
  drawer.node.prepend(status);
  root.append(
    element(
      "div",
      { class: "ik-stack" },
      element("div", { class: "ik-lead" }, leadSentence(table)),
      element("div", { class: "ik-controls" }, ...menus, zoomButtons, exportButtons(python)),
      problem,
      element("div", { class: "ik-map" }, element("div", { class: "ik-plot" }, canvas, brush, tooltip), legend),
      drawer.node,
    ),
  );
  el.append(root);
  watchKernel(model, root, signal, () => "Run this cell again.");
  showValues();
  showArrangement();
  showSelection();
}

export default { render };
