// The tuner's two charts. Each is drawn once for a set of curves, and a move of the sliders shifts only its marks.

import { assign, scale, spreadOut, svg, ticks } from "./svg.js";

/**
 * @typedef {[robustness: number, rank: number]} Setting
 * @typedef {{ robustness: number, error: number[], standardError: number[] }} Curve
 * @typedef {{ curves: Curve[], best: Setting, maxRank: number, isLog: boolean }} Search
 * @typedef {{ parts: Element[], mark: (setting: Setting) => void, settingAt: (x: number, y: number) => Setting }} Drawing
 */

export const HEIGHT = 310;
const TOP = 6;
const BOTTOM = HEIGHT - 38;
const LEFT = 50;
const LABEL_WIDTH = 72;
const LABEL_HEIGHT = 15;
const MOST_COLUMNS = 30;
// Large enough to show around the dot of the chosen setting.
const DIAMOND = "M0 -12L12 0L0 12L-12 0Z";
// On the map, a setting whose error is this much above the lowest has half of the colour.
const HALF_SHADE_EXCESS = 0.1;

/** @param {Search} search @param {number} robustness */
export function curveOf({ curves }, robustness) {
  return curves.find((curve) => curve.robustness === robustness) ?? curves[0];
}

/** The lowest error, and the highest that lies within one standard error of it. @param {Search} search */
export function bestErrors(search) {
  const [robustness, rank] = search.best;
  const { error, standardError } = curveOf(search, robustness);
  return { lowest: error[rank - 1], tied: error[rank - 1] + standardError[rank - 1] };
}

/** @param {number} value @param {number} low @param {number} high */
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

/** @param {string} words @param {number} x @param {number} y @param {string} anchor */
const label = (words, x, y, anchor = "middle") => svg("text", { x, y, "text-anchor": anchor, dy: "0.35em" }, words);

/** @param {string} words */
const sideTitle = (words) =>
  svg("g", { transform: `translate(8 ${(TOP + BOTTOM) / 2}) rotate(-90)` }, label(words, 0, 0));

/** @param {Search} search @param {(rank: number) => number} x @param {number} most @param {string} title */
function rankAxis({ maxRank, isLog }, x, most, title) {
  const powers = Array.from({ length: 12 }, (_, power) => (most > 6 ? 2 : 4) ** power);
  const ranks = isLog ? powers : [1, ...ticks(2, maxRank, most)];
  const shown = ranks.filter((rank) => Number.isInteger(rank) && rank <= maxRank);
  return [
    ...shown.map((rank) => label(String(rank), x(rank), BOTTOM + 12)),
    label(isLog ? `${title}, log scale` : title, (x(1) + x(maxRank)) / 2, BOTTOM + 30),
  ];
}

/** @param {Search} search @param {number} width @returns {Drawing} */
export function curveChart(search, width) {
  const known = search.curves.filter(({ error }) => error.length);
  const errors = known.flatMap(({ error }) => error);
  const margin = 0.1 * (Math.max(...errors) - Math.min(...errors)) || 0.01;
  const domain = [Math.min(...errors) - margin, Math.max(...errors) + margin / 4];
  const right = width - LABEL_WIDTH;
  const x = scale([1, search.maxRank], [LEFT + 12, right], search.isLog);
  const y = scale(domain, [BOTTOM, TOP]);

  /** @param {number[]} values */
  const points = (values) => values.map((value, at) => `${x.at(at + 1)},${clamp(y.at(value), TOP, BOTTOM)}`);
  /** @param {Curve} curve */
  const endOf = ({ error }) => y.at(error[error.length - 1]);
  /** @param {Setting} setting */
  const place = ([robustness, rank]) => `translate(${x.at(rank)} ${y.at(curveOf(search, robustness).error[rank - 1])})`;

  const levels = ticks(Math.max(domain[0], 0), domain[1], 9);
  const decimals = Math.max(0, ...levels.map((value) => String(value).split(".")[1]?.length ?? 0));
  const grid = levels.flatMap((value) => [
    svg("line", { class: "ik-rule", x1: LEFT, x2: right, y1: y.at(value), y2: y.at(value) }),
    label(value.toFixed(decimals), LEFT - 6, y.at(value), "end"),
  ]);
  known.sort((one, other) => endOf(one) - endOf(other));
  const heights = spreadOut(known.map(endOf), LABEL_HEIGHT, BOTTOM - 4);
  const lines = known.map((curve, at) => {
    const end = x.at(curve.error.length);
    return svg(
      "g",
      { class: curve.robustness ? "ik-curve" : "ik-curve ik-unweighted" },
      svg("polyline", { points: points(curve.error).join(" ") }),
      svg("line", { x1: end + 2, y1: endOf(curve), x2: end + 13, y2: heights[at] }),
      label(`λ = ${curve.robustness}`, end + 16, heights[at], "start"),
    );
  });
  const band = svg("polygon", { class: "ik-band" });
  const line = svg("polyline", { class: "ik-chosen-line" });
  const dot = svg("circle", { class: "ik-chosen", r: 5 });
  const rule = svg("line", { class: "ik-chosen-rank", y1: TOP, y2: BOTTOM });

  /** @param {Setting} setting */
  const mark = (setting) => {
    const [robustness, rank] = setting;
    const { error, standardError } = curveOf(search, robustness);
    /** @param {number} sign */
    const edge = (sign) => points(error.map((value, at) => value + sign * standardError[at]));
    for (const [at, curve] of known.entries())
      lines[at].classList.toggle("ik-current", curve.robustness === robustness);
    assign(band, { points: [...edge(1), ...edge(-1).reverse()].join(" ") });
    assign(line, { points: points(error).join(" ") });
    assign(rule, { x1: x.at(rank), x2: x.at(rank) });
    assign(dot, rank <= error.length ? { transform: place(setting), opacity: 1 } : { opacity: 0 });
  };

  /** @param {number} across @param {number} down @returns {Setting} */
  const settingAt = (across, down) => {
    const rank = clamp(Math.round(x.invert(across)), 1, search.maxRank);
    const distances = known.map(({ error }, at) =>
      Math.abs(down - (across > right || rank > error.length ? heights[at] : y.at(error[rank - 1]))),
    );
    return [known[distances.indexOf(Math.min(...distances))].robustness, rank];
  };

  const axes = [
    svg("line", { class: "ik-axis", x1: LEFT, x2: right, y1: BOTTOM, y2: BOTTOM }),
    ...rankAxis(search, x.at, 8, "Rank (number of patterns fitted)"),
    sideTitle("Error on hidden values (robust SDs)"),
  ];
  const best = svg("path", { class: "ik-best", d: DIAMOND, transform: place(search.best) });
  return { parts: [...grid, ...axes, rule, ...lines, band, line, best, dot], mark, settingAt };
}

/**
 * The first and last rank of each column of the map. On a log scale, the high ranks share columns.
 * @param {Search} search
 */
function columnsOf({ maxRank, isLog }) {
  const length = isLog ? MOST_COLUMNS : maxRank;
  const ends = Array.from({ length }, (_, at) => (isLog ? Math.round(maxRank ** ((at + 1) / length)) : at + 1));
  const lasts = [...new Set([1, ...ends])];
  return lasts.map((last, at) => ({ first: (lasts[at - 1] ?? 0) + 1, last }));
}

/** @param {Search} search @param {number} width @returns {Drawing} */
export function errorMap(search, width) {
  const rows = search.curves.toReversed();
  const columns = columnsOf(search);
  const cellWidth = (width - LEFT - 10) / columns.length;
  const cellHeight = (BOTTOM - TOP) / rows.length;
  const { lowest, tied } = bestErrors(search);

  /** @param {number} rank */
  const x = (rank) => LEFT + (columns.findIndex(({ last }) => rank <= last) + 0.5) * cellWidth;
  /** @param {number} robustness */
  const y = (robustness) => TOP + (rows.findIndex((row) => row.robustness === robustness) + 0.5) * cellHeight;
  /** @param {Setting} setting */
  const place = ([robustness, rank]) => `translate(${x(rank)} ${y(robustness)})`;
  /** A cell stands for the best of its ranks. @param {Curve} curve @param {{ first: number, last: number }} column */
  const rankOf = ({ error }, { first, last }) => {
    const own = error.slice(first - 1, last);
    return first + Math.max(own.indexOf(Math.min(...own)), 0);
  };

  const cells = rows.flatMap((curve) =>
    columns.flatMap((column) => {
      const rank = rankOf(curve, column);
      const error = curve.error[rank - 1];
      const centre = { cx: x(rank), cy: y(curve.robustness) };
      const box = {
        x: centre.cx - cellWidth / 2,
        y: centre.cy - cellHeight / 2,
        width: cellWidth,
        height: cellHeight - 2,
      };
      const outcome = error === undefined ? "not worked out yet" : `error ${error.toFixed(3)}`;
      const shade = HALF_SHADE_EXCESS / (HALF_SHADE_EXCESS + (error / lowest - 1 || 0));
      const look = { class: error === undefined ? "ik-unknown" : "ik-cell", "fill-opacity": shade };
      const cell = svg(
        "rect",
        { ...box, ...look },
        svg("title", {}, `λ = ${curve.robustness}, rank ${rank}: ${outcome}`),
      );
      return error <= tied ? [cell, svg("circle", { class: "ik-tied", r: 1.6, ...centre })] : [cell];
    }),
  );
  const axes = [
    ...rows.map(({ robustness }) => label(String(robustness), LEFT - 6, y(robustness), "end")),
    ...rankAxis(search, x, 4, "Rank"),
    sideTitle("Robustness λ"),
  ];
  const best = svg("path", { class: "ik-best", d: DIAMOND, transform: place(search.best) });
  const dot = svg("circle", { class: "ik-chosen", r: 5 });

  /** @param {number} across @param {number} down @returns {Setting} */
  const settingAt = (across, down) => {
    const curve = rows[clamp(Math.floor((down - TOP) / cellHeight), 0, rows.length - 1)];
    const column = columns[clamp(Math.floor((across - LEFT) / cellWidth), 0, columns.length - 1)];
    return [curve.robustness, rankOf(curve, column)];
  };
  return {
    parts: [...cells, ...axes, best, dot],
    mark: (setting) => assign(dot, { transform: place(setting) }),
    settingAt,
  };
}
