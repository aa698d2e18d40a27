// The kernel tuner: two sliders, and three charts that Python feeds.

import { standingChart } from "./chart.js";
import { button, element, fillMenu, labelled, send, watch } from "./dom.js";

const CHART_TEXTS = {
  curve: {
    title: "Cross-validation error",
    help: "Lower is better. Blue: this λ, ± one standard error. Grey: other λ tried. The diamond is the best so far.",
  },
  weights: {
    title: "Weights",
    help: "Each dot is a sample. A larger λ gives values far from the median less say in the fit.",
  },
  heldOut: {
    title: "Held-out against predicted",
    help: "Known cells, hidden and then predicted. Near the diagonal is good. Orange: the chosen feature.",
  },
};

function describeSetting({ chosen, best }, maxRank) {
  const here = `Error ${chosen.error.toFixed(3)} ± ${chosen.standard_error.toFixed(3)}`;
  const lowest =
    chosen.robustness === best.robustness && chosen.rank === best.rank
      ? `${here}, the lowest so far.`
      : `${here}. The lowest so far is ${best.error.toFixed(3)}, at λ ${best.robustness} and rank ${best.rank}.`;
  return best.rank === maxRank && maxRank > 1 ? `${lowest} Ranks above ${maxRank} were not tried.` : lowest;
}

async function render({ model, el, signal, host }) {
  const { specs, features, maxRank } = model.get("_setup");
  const { embed } = (await host.getWidget(model.get("_vega"))).exports;
  const charts = {};
  for (const [name, texts] of Object.entries(CHART_TEXTS)) {
    charts[name] = await standingChart(embed, specs[name], { ...texts, signal });
  }

  const robustness = element("input", { type: "range", min: 0 });
  const rank = element("input", { type: "range", min: 1, max: maxRank });
  const [robustnessText, rankText] = [element("output"), element("output")];
  const feature = element("select");
  const replace = element("input", { type: "checkbox" });
  const status = element("div", { role: "status" });
  const code = element("code");
  const root = element("div", { class: "ik ik-tuner", "aria-busy": true, "data-lm-suppress-shortcuts": true });
  fillMenu(feature, [...features.entries()], model.get("_feature_choice"));

  const isCurrent = ({ chosen }) => chosen.robustness === model.get("robustness") && chosen.rank === model.get("rank");

  const showControls = () => {
    const view = model.get("_view");
    robustness.max = view.stops.length - 1;
    robustness.value = view.stops.indexOf(model.get("robustness"));
    robustness.setAttribute("aria-valuetext", model.get("robustness"));
    robustnessText.value = model.get("robustness");
    rankText.value = rank.value = model.get("rank");
    feature.value = model.get("_feature_choice");
    replace.checked = model.get("replace_outliers");
    if (!isCurrent(view)) root.setAttribute("aria-busy", true);
    else if (view === drawn) root.setAttribute("aria-busy", false);
  };

  let drawn = null;
  const showView = async () => {
    const view = model.get("_view");
    await Promise.all(Object.entries(charts).map(([name, chart]) => chart.show(view.rows[name])));
    drawn = view;
    charts.weights.heading.textContent = `Weights in ${features[view.feature]}`;
    status.textContent = describeSetting(view, maxRank);
    code.textContent = view.code;
    showControls();
  };

  // While Python is busy, ipywidgets keeps only the newest value of each trait, so the last position wins.
  robustness.addEventListener("input", () => send(model, { robustness: model.get("_view").stops[robustness.value] }));
  rank.addEventListener("input", () => send(model, { rank: Number(rank.value) }));
  feature.addEventListener("change", () => send(model, { _feature_choice: Number(feature.value) }));
  replace.addEventListener("change", () => send(model, { replace_outliers: replace.checked }));
  const jump = button("Jump to best", () => {
    const { best } = model.get("_view");
    send(model, { robustness: best.robustness, rank: best.rank });
  });
  watch(model, ["robustness", "rank", "_feature_choice", "replace_outliers"], showControls, signal);
  watch(model, ["_view"], showView, signal);

  const sliders = [labelled("Robustness λ", robustness, robustnessText), labelled("Rank", rank, rankText)];
  root.append(
    element("div", { class: "ik-controls" }, ...sliders, jump),
    element("div", { class: "ik-controls" }, labelled("Feature", feature), labelled("Replace outliers", replace)),
    status,
    element("div", { class: "ik-charts" }, ...Object.values(charts).map((chart) => chart.figure)),
    code,
  );
  el.append(root);
  await showView();
}

export default { render };
