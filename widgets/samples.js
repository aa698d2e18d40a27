// The sample sheet. Python holds its values, and this sends it the cells that were typed, pasted or set together.

import { button, element, fillMenu } from "./dom.js";

/**
 * @typedef {{ title: string, hint: string, choices: string[] | null, cells: string[] }} Column
 * @typedef {{ keys: string[], rows: number[] }} Matches
 * @typedef {{ key: string, label: string, names: string[], columns: Column[], sources: string[],
 *   matches: Matches | null }} Samples
 * @typedef {{ ask: (request: object, slot?: symbol) => void, isPending: (key: string) => boolean }} Python
 * @typedef {{ node: HTMLElement, tick: HTMLInputElement, fields: (HTMLInputElement | HTMLSelectElement)[],
 *   match: HTMLSelectElement | null }} Row
 */

const NO_ROW = "(no row)";

/** @param {string[]} words */
const options = (words) => words.map((text) => [text, text]);

/**
 * What a spreadsheet puts on the clipboard, as rows of cells.
 * @param {string} text
 */
function pastedCells(text) {
  const lines = text.replace(/\r?\n$/, "").split(/\r?\n/);
  return lines.map((line) => line.split("\t"));
}

/**
 * @param {Samples} first
 * @param {{ python: Python }} context
 */
export function samplesBlock(first, { python }) {
  let sheet = first;
  /** @type {Row[]} */
  let rows = [];
  let layout = "";
  let lastTicked = 0;
  // Each edit has a place of its own in the queue, so that quick typing loses none.
  /** @param {object} value */
  const ask = (value) => python.ask({ key: first.key, value }, Symbol());

  const search = element("input", { type: "text", placeholder: "Search", "aria-label": "Search the samples" });
  const all = element("input", { type: "checkbox", "aria-label": "Tick all shown samples" });
  const target = element("select", { "aria-label": "Column to set" });
  const value = element("input", { type: "text", "aria-label": "Value to set" });
  const counter = element("span");
  const setter = button("Set", () => setTicked(Number(target.value), value.value));
  const bar = [search, "Set", target, "to", value, counter, setter];
  const [head, body] = [element("thead"), element("tbody")];
  const table = element("table", { "aria-label": first.label }, head, body);
  const help = "Shift+click ticks a range. To paste from Excel, click the first cell and press Ctrl+V.";
  const node = element(
    "div",
    { class: "ik-samples" },
    element("div", { class: "ik-controls" }, ...bar, element("span", { class: "ik-help" }, help)),
    element("div", { class: "ik-samples-frame" }, table),
  );

  const shownRows = () => [...rows.keys()].filter((at) => !rows[at].node.hidden);
  const tickedRows = () => shownRows().filter((at) => rows[at].tick.checked);
  const count = () => {
    const ticked = tickedRows().length;
    counter.textContent = `in ${ticked} ticked row${ticked === 1 ? "" : "s"}`;
    setter.disabled = !ticked;
    all.checked = ticked > 0 && ticked === shownRows().length;
  };

  /** @param {number} column @param {string} text */
  const setTicked = (column, text) => {
    if (!tickedRows().length) return;
    ask({ cells: tickedRows().map((row) => [row, column, text]) });
    for (const row of rows) row.tick.checked = false;
    value.value = "";
    count();
  };

  /** @param {number} at @param {boolean} isRange */
  const tick = (at, isRange) => {
    const [low, high] = isRange ? [Math.min(at, lastTicked), Math.max(at, lastTicked)] : [at, at];
    for (const own of shownRows()) if (low <= own && own <= high) rows[own].tick.checked = rows[at].tick.checked;
    lastTicked = at;
    count();
  };

  /** @param {ClipboardEvent} event @param {number} row @param {number} column */
  const paste = (event, row, column) => {
    const text = event.clipboardData?.getData("text/plain") ?? "";
    const cells = pastedCells(text);
    if (cells.length === 1 && cells[0].length === 1 && column >= 0) return;
    event.preventDefault();
    // A table that brings its own names is matched by them, like an uploaded one.
    const names = new Set(sheet.names);
    const hasNames = cells[0].length > 1 && cells.slice(1).some(([name]) => names.has(name));
    if (column < 0 || hasNames) {
      const titles = sheet.columns.slice(Math.max(column, 0)).map(({ title }) => title);
      const header = names.has(cells[0][0]) ? `${["Sample", ...titles].slice(0, cells[0].length).join("\t")}\n` : "";
      return ask({ table: header + text });
    }
    const below = shownRows().filter((at) => at >= row);
    const placed = cells.flatMap((line, down) => line.map((cell, right) => [below[down] ?? -1, column + right, cell]));
    ask({ cells: placed });
  };

  /** @param {number} row @param {number} column */
  const field = (row, column) => {
    const { title, choices } = sheet.columns[column];
    const label = { "aria-label": `${title} of ${sheet.names[row]}` };
    const input = choices ? element("select", label) : element("input", { type: "text", size: 8, ...label });
    if (choices) fillMenu(input, options(choices), "");
    const submit = () => {
      if (input.value === input.dataset.known) return;
      input.dataset.known = input.value;
      ask({ cells: [[row, column, input.value]] });
    };
    input.addEventListener("change", submit);
    input.addEventListener("paste", (/** @type {ClipboardEvent} */ event) => paste(event, row, column));
    input.addEventListener("keydown", (/** @type {KeyboardEvent} */ event) => {
      const step = choices ? 0 : { Enter: 1, ArrowDown: 1, ArrowUp: -1 }[event.key];
      if ((event.ctrlKey || event.metaKey) && event.key === "z" && input.value === input.dataset.known) {
        event.preventDefault();
        ask({ undo: true });
      }
      if (!step) return;
      event.preventDefault();
      event.stopPropagation(); // JupyterLab takes the arrow keys for moving between cells
      submit();
      const shown = shownRows();
      const next = rows[shown[shown.indexOf(row) + step]]?.fields[column];
      next?.focus();
      if (next instanceof HTMLInputElement) next.select();
    });
    return input;
  };

  /**
   * A menu of the uploaded sheet's rows. It is filled when it is opened, since each sample has one.
   * @param {number} row
   */
  const matchMenu = (row) => {
    const menu = element("select", { "aria-label": `Matched row of ${sheet.names[row]}` });
    const fill = () => fillMenu(menu, [[-1, NO_ROW], ...(sheet.matches?.keys.entries() ?? [])], menu.value);
    menu.addEventListener("focus", fill);
    menu.addEventListener("change", () => ask({ row, match: Number(menu.value) }));
    return menu;
  };

  /** @param {string} name @param {number} at @returns {Row} */
  const makeRow = (name, at) => {
    const box = element("input", { type: "checkbox", "aria-label": `Tick ${name}` });
    box.addEventListener("click", (/** @type {MouseEvent} */ event) => tick(at, event.shiftKey));
    const heading = element("th", { scope: "row", title: name }, element("label", {}, box, element("span", {}, name)));
    heading.addEventListener("paste", (/** @type {ClipboardEvent} */ event) => paste(event, at, -1));
    const match = sheet.matches ? matchMenu(at) : null;
    const fields = sheet.columns.map((_, column) => field(at, column));
    const cells = [...(match ? [match] : []), ...fields].map((control) => element("td", {}, control));
    return { node: element("tr", {}, heading, ...cells), tick: box, fields, match };
  };

  /** @param {Column} column @param {number} at */
  const makeHeading = ({ title, hint }, at) => {
    const menu = element("select", { "aria-label": `Fill ${title} from` });
    menu.addEventListener("change", () => {
      ask({ column: at, source: menu.value });
      menu.value = "";
    });
    return element("th", { title: hint }, title, menu);
  };

  const build = () => {
    rows = sheet.names.map(makeRow);
    const names = element("th", {}, element("label", {}, all, "Sample"));
    const matched = sheet.matches ? [element("th", {}, "Matched row")] : [];
    head.replaceChildren(element("tr", {}, names, ...matched, ...sheet.columns.map(makeHeading)));
    body.replaceChildren(...rows.map((row) => row.node));
    fillMenu(target, [...sheet.columns.map(({ title }) => title).entries()], 0);
    narrow();
  };

  const narrow = () => {
    const sought = search.value.trim().toLowerCase();
    for (const [at, row] of rows.entries()) row.node.hidden = !sheet.names[at].toLowerCase().includes(sought);
    count();
  };
  search.addEventListener("input", narrow);
  all.addEventListener("change", () => {
    for (const at of shownRows()) rows[at].tick.checked = all.checked;
    count();
  });
  value.addEventListener("keydown", (/** @type {KeyboardEvent} */ event) => event.key === "Enter" && setter.click());

  /** @param {Row} row @param {number} at */
  const showValues = ({ fields, match }, at) => {
    for (const [column, input] of fields.entries()) {
      const isBeingTyped = input.matches(":focus") && input.value !== input.dataset.known;
      input.dataset.known = sheet.columns[column].cells[at];
      if (!isBeingTyped && input.value !== input.dataset.known) input.value = input.dataset.known;
    }
    if (!match || !sheet.matches) return;
    const own = sheet.matches.rows[at];
    if (match.matches(":focus")) match.value = String(own);
    else fillMenu(match, [[own, sheet.matches.keys[own] ?? NO_ROW]], own);
    match.parentElement?.setAttribute("data-unmatched", String(own < 0));
  };

  /** @param {Samples} latest */
  const update = (latest) => {
    if (layout && python.isPending(first.key)) return;
    sheet = latest;
    const wanted = JSON.stringify([sheet.names, sheet.columns.map(({ title }) => title), sheet.matches?.keys]);
    if (wanted !== layout) build();
    layout = wanted;
    for (const menu of head.querySelectorAll("select:not(:focus)")) {
      fillMenu(menu, [["", "Fill from…"], ...options(sheet.sources)], "");
    }
    rows.forEach(showValues);
  };
  return { node, update };
}
