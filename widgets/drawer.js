// A row of folded tabs. A click opens one, and a second click folds it again.

import { element } from "./dom.js";
import { blockList } from "./layout.js";

const FOLDED = -1;

/** @typedef {{ key: string, options: string[], value: number, blocks: object[] }} Drawer */

/**
 * The tabs alone, for a widget that fills the page itself.
 * @param {(at: number) => void} onChoose gets the position of the tab to open, or -1 to fold them all
 */
export function drawerFrame(onChoose) {
  const tabs = element("div", { class: "ik-drawer-tabs" });
  const page = element("div", { class: "ik-stack ik-drawer-page", hidden: "" });
  let listed = "";
  let opened = FOLDED;

  /** @param {number} chosen */
  const open = (chosen) => {
    opened = chosen;
    page.hidden = chosen === FOLDED;
    for (const [at, tab] of [...tabs.children].entries()) tab.setAttribute("aria-expanded", String(at === chosen));
  };

  /** @param {string} title @param {number} at */
  const newTab = (title, at) => {
    const tab = element("button", { type: "button", "aria-expanded": "false" }, title);
    tab.addEventListener("click", () => {
      open(at === opened ? FOLDED : at);
      onChoose(opened);
    });
    return tab;
  };

  /** @param {string[]} titles */
  const list = (titles) => {
    if (listed === titles.join()) return;
    listed = titles.join();
    tabs.replaceChildren(...titles.map(newTab));
  };
  return { node: element("div", { class: "ik-drawer" }, tabs, page), page, list, open };
}

/**
 * @param {Drawer} first
 * @param {{ python: { ask: (request: object) => void, isPending: (key: string) => boolean } }} context
 */
export function drawerBlock({ key }, context) {
  const { node, page, list, open } = drawerFrame((value) => context.python.ask({ key, value }));
  const show = blockList(page, context);

  /** @param {Drawer} block */
  const update = ({ options, value, blocks }) => {
    list(options);
    if (!context.python.isPending(key)) open(value);
    return show(blocks);
  };
  return { node, update };
}
