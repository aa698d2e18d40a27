// The file's rows and columns, tinted by their roles; and the bars above a filter's slider.

import { element } from "./dom.js";

/**
 * @typedef {{ at: number, name: string, role: string, reason: string, holds: boolean, flagged: boolean }} Line
 * @typedef {{ key: string, label: string, rows: Line[], columns: Line[], cells: string[][], help: string }} Picker
 */

/**
 * @param {Picker} first
 * @param {{ python: { ask: (request: object) => void } }} context
 */
export function pickerBlock({ key, label }, { python }) {
  const table = element("table", { "aria-label": label });
  const help = element("div", { class: "ik-help" });
  const frame = element("div", { class: "ik-picker" }, table);
  let drawn = "";
  let listed = "";

  /** @param {Line} line @param {string} way */
  const heading = ({ at, name, role, reason, holds, flagged }, way) => {
    const action = holds ? "Click to set it aside." : "Click to count it among the abundances.";
    const title = `${name}: ${reason}. ${action}`;
    const words = [element("span", {}, name || "(no name)"), element("small", {}, flagged ? `${role}?` : role)];
    const button = element("button", { type: "button", title, "data-line": `${way}${at}` }, ...words);
    button.addEventListener("click", () => python.ask({ key, value: { way, at } }));
    return element("th", { "data-role": flagged ? "flagged" : holds ? role : "aside" }, button);
  };

  /** @param {Picker} block */
  const update = ({ rows, columns, cells, help: words }) => {
    const wanted = JSON.stringify([rows, columns, cells]);
    help.textContent = words;
    if (wanted === drawn) return;
    drawn = wanted;
    const focused = table.querySelector(":focus")?.getAttribute("data-line");
    const body = rows.map((row, r) => {
      const own = columns.map((column, c) => element("td", { "data-holds": row.holds && column.holds }, cells[r][c]));
      return element("tr", {}, heading(row, "row"), ...own);
    });
    const top = element("tr", {}, element("th"), ...columns.map((column) => heading(column, "column")));
    table.replaceChildren(top, ...body);
    // A new table opens where its flagged lines or its abundances begin, which may lie far to the right.
    const names = JSON.stringify(columns.map(({ name }) => name).slice(0, 3));
    const first = top.querySelector("[data-role=flagged]") ?? top.querySelector("th[data-role]:not([data-role=aside])");
    if (names !== listed && first) frame.scrollLeft = first.offsetLeft - frame.clientWidth / 2;
    listed = names;
    if (focused) table.querySelector(`[data-line="${focused}"]`)?.focus({ preventScroll: true });
  };
  return { node: element("div", {}, frame, help), update };
}

export function spreadBlock() {
  const node = element("div", { class: "ik-spread", "aria-hidden": true });
  /** @param {{ kept: number[], gone: number[] }} block */
  const update = ({ kept, gone }) => {
    const tallest = Math.max(1, ...kept.map((size, at) => size + gone[at]));
    const bars = kept.map((size, at) => {
      const total = size + gone[at];
      const bar = element("i", { title: total.toLocaleString("en"), "data-gone": gone[at] > size });
      // By the square root, so that a few features show beside thousands.
      bar.style.height = `${100 * Math.sqrt(total / tallest)}%`;
      return bar;
    });
    node.replaceChildren(...bars);
  };
  return { node, update };
}
