// What the heatmap says: its lead sentence, its legend, and the description of what is pointed at.

import { element } from "./dom.js";
import { legendKey } from "./figure.js";
import { stripLegend } from "./heatmap-strips.js";

/** @typedef {{ names: string[], missing: Float64Array }} Edge */
/**
 * @typedef {object} Table
 * @property {Edge} rows
 * @property {Edge} columns
 * @property {import("./heatmap-strips.js").Strip[]} strips
 * @property {number} missingCells without those that were never measured
 * @property {number} unmeasuredCells
 * @property {(row: number, column: number) => string} describe
 */

/** @param {number} share */
export function percent(share) {
  return share > 0 && share < 0.0005 ? "under 0.1%" : `${(100 * share).toFixed(1)}%`;
}

/** @param {Table} table */
export function leadSentence({ rows, columns, missingCells, unmeasuredCells }) {
  const cells = rows.names.length * columns.names.length;
  const hatched = unmeasuredCells ? ` Hatched cells (${percent(unmeasuredCells / cells)}) were never measured.` : "";
  if (!missingCells) return `No ${hatched && "measured "}value is missing from this table.${hatched}`;
  return (
    `Each orange cell is a missing value, ${percent(missingCells / cells)} of this table.${hatched} ` +
    "An orange column is a feature that is often missing, and an orange row is a sample that lacks many features."
  );
}

/** @param {Table} table */
export function legendKeys(table) {
  const hatch = "repeating-linear-gradient(135deg, #555 0 1px, #d4d4d4 1px 5px)";
  const shades = "linear-gradient(to right, rgb(var(--ik-low-value)), rgb(var(--ik-high-value)))";
  return [
    legendKey("rgb(var(--ik-missing-value))", "missing"),
    ...(table.unmeasuredCells ? [legendKey(hatch, "never measured")] : []),
    legendKey(shades, "measured, low to high"),
    ...table.strips.map(stripLegend),
  ];
}

/**
 * The lines of a tooltip, with whole names. `row` and `column` are positions in the table.
 * @param {Table} table @param {number | undefined} row @param {number | undefined} column
 */
export function describePlace(table, row, column) {
  /** @param {string} noun @param {Edge} edge @param {number} at */
  const named = (noun, edge, at) =>
    element("div", {}, `${noun} ${edge.names[at]} (${percent(edge.missing[at])} missing)`);
  const lines = [];
  if (row !== undefined && column !== undefined) lines.push(element("b", {}, table.describe(row, column)));
  if (column !== undefined) lines.push(named("Feature", table.columns, column));
  if (row !== undefined) {
    lines.push(named("Sample", table.rows, row));
    for (const { title, names, codes } of table.strips) {
      lines.push(element("div", { class: "ik-help" }, `${title}: ${names[codes[row]]}`));
    }
  }
  return lines;
}
