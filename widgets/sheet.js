// One page of a long table. Python searches, sorts and pages it.

import { button, element } from "./dom.js";

/**
 * @typedef {{ at: number, cells: string[] }} Row
 * @typedef {{ key: string, label: string, columns: string[], numeric: boolean[], sorted: number, descending: boolean, search: string,
 *   rows: Row[], chosen: number | null, page: number, last: number, place: string }} Sheet
 * @typedef {{ ask: (request: object) => void, isPending: (key: string) => boolean }} Python
 */

/**
 * @param {Sheet} first
 * @param {{ python: Python }} context
 */
export function sheetBlock({ key, label }, { python }) {
  /** @param {object} value */
  const ask = (value) => python.ask({ key, value });
  let page = 0;
  let drawn = "";

  const search = element("input", { type: "text", placeholder: "Search", "aria-label": `Search ${label}` });
  search.addEventListener("input", () => ask({ search: search.value }));
  const back = button("‹", () => ask({ page: page - 1 }), "Previous page");
  const next = button("›", () => ask({ page: page + 1 }), "Next page");
  const place = element("span", { class: "ik-help" });
  const top = element("tr");
  let titles = "";
  const body = element("tbody");
  const table = element("table", { "aria-label": label }, element("thead", {}, top), body);
  const node = element(
    "div",
    { class: "ik-sheet" },
    element("div", { class: "ik-controls" }, search, back, next, place),
    table,
  );

  /** @param {string} name @param {number} sort @param {boolean} isNumeric */
  const heading = (name, sort, isNumeric) => {
    const sorter = button(name, () => ask({ sort }), `Sort by ${name}`);
    return element("th", { "data-numeric": isNumeric }, sorter);
  };

  /** @param {Row} row @param {Sheet} sheet */
  const line = ({ at, cells: [name, ...others] }, { chosen, numeric }) => {
    const opener = element(
      "button",
      { type: "button", title: name, "aria-pressed": at === chosen, "data-at": at },
      name,
    );
    const cells = others.map((text, own) => element("td", { title: text, "data-numeric": numeric[own + 1] }, text));
    const row = element("tr", {}, element("th", {}, opener), ...cells);
    row.addEventListener("click", () => ask({ row: at }));
    return row;
  };

  /** @param {Sheet} sheet */
  const update = (sheet) => {
    page = sheet.page;
    if (!python.isPending(key) && !search.matches(":focus")) search.value = sheet.search;
    back.disabled = page === 0;
    next.disabled = page === sheet.last;
    place.textContent = sheet.place;
    const order = sheet.descending ? "descending" : "ascending";
    if (titles !== sheet.columns.join()) {
      titles = sheet.columns.join();
      top.replaceChildren(...sheet.columns.map((name, at) => heading(name, at, sheet.numeric[at])));
    }
    for (const [at, cell] of [...top.children].entries())
      cell.setAttribute("aria-sort", at === sheet.sorted ? order : "none");
    const wanted = JSON.stringify([sheet.rows, sheet.chosen]);
    if (wanted === drawn) return;
    drawn = wanted;
    const focused = body.querySelector(":focus")?.getAttribute("data-at");
    body.replaceChildren(...sheet.rows.map((row) => line(row, sheet)));
    if (focused) body.querySelector(`[data-at="${focused}"]`)?.focus({ preventScroll: true });
  };
  return { node, update };
}
