// A widget that Python describes as blocks. Blocks with the same key keep their nodes, and so their focus.

import { CONTROLS } from "./controls.js";
import { chartBlock } from "./chart.js";
import { drawerBlock } from "./drawer.js";
import { dropZoneBlock } from "./drop-zone.js";
import { element, watch, watchLook } from "./dom.js";
import { gridBlock } from "./grid.js";
import { CONTAINERS, blockList } from "./layout.js";
import { pcaBlock } from "./pca.js";
import { pickerBlock, spreadBlock } from "./picker.js";
import { rankingBlock } from "./ranking.js";
import { requests } from "./requests.js";
import { samplesBlock } from "./samples.js";
import { sheetBlock } from "./sheet.js";
import { switchBlock } from "./switch.js";
import { TEXTS } from "./texts.js";
import { tuningBlock } from "./tuning.js";
import { watchKernel, workingLine } from "./working.js";

const BLOCK_TYPES = { ...CONTROLS, ...CONTAINERS, ...TEXTS, chart: chartBlock, tuning: tuningBlock, drawer: drawerBlock, grid: gridBlock, ranking: rankingBlock, sheet: sheetBlock, pca: pcaBlock, picker: pickerBlock, spread: spreadBlock, samples: samplesBlock, dropzone: dropZoneBlock, switch: switchBlock };

async function render({ model, el, signal, host }) {
  const [body, problem] = [element("div", { class: "ik-stack" }), element("div", { class: "ik-alert", role: "alert" })];
  const root = element("div", { class: "ik", "aria-busy": true, "data-lm-suppress-shortcuts": true });
  let [view, drawing, stalled] = [null, 0, false];
  const working = workingLine(model, signal);

  const settle = () => {
    const pending = python.pending();
    root.setAttribute("aria-busy", drawing > 0 || pending.some((request) => !request.advance && !request.quiet));
    root.dataset.more = view.more;
    working.show(pending.some((request) => !request.quiet), Boolean(view.canSkip));
    if (view.more && !stalled && !drawing && !pending.length && root.clientWidth) python.ask({ key: "", advance: true, quiet: view.advancesQuietly });
  };
  const draw = async () => {
    if (!model.get("_view")) return;
    drawing++;
    view = JSON.parse(model.get("_view"));
    root.classList.add(`ik-${view.kind}`);
    root.classList.toggle("ik-app", Boolean(view.isApp));
    try {
      await update(view.blocks);
    } finally {
      drawing--;
      settle();
    }
  };
  const python = requests(model, signal, (answered, error) => {
    if (!answered) return settle();
    if (error || !answered.advance) problem.textContent = error;
    stalled = Boolean(error && answered.advance);
    // The controls follow Python again, which matters where it refused a value.
    draw();
  });
  const update = blockList(body, { model, host, python, signal, types: BLOCK_TYPES });

  watch(model, ["_view"], draw, signal);
  watchLook(root, () => view && settle(), signal);
  root.append(element("div", { class: "ik-progress", "aria-hidden": true }), working.node, problem, body);
  watchKernel(model, root, signal, () => view.ifGone ?? "Run this cell again.");
  el.append(root);
  await draw();
}

export default { render };
