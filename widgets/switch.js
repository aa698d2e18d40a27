// A choice among a few views, as a row of buttons.

import { element } from "./dom.js";

/** @typedef {{ key: string, label: string, options: string[], value: number }} Switch */

/**
 * @param {Switch} first
 * @param {{ python: { ask: (request: object) => void } }} context
 */
export function switchBlock({ key, label }, { python }) {
  const node = element("div", { class: "ik-switch", role: "group", "aria-label": label });
  let listed = "";

  /** @param {string} words @param {number} at */
  const option = (words, at) => {
    const button = element("button", { type: "button" }, words);
    button.addEventListener("click", () => python.ask({ key, value: at }));
    return button;
  };

  /** @param {Switch} block */
  const update = ({ options, value }) => {
    if (listed !== options.join()) {
      listed = options.join();
      node.replaceChildren(...options.map(option));
    }
    for (const [at, button] of [...node.children].entries()) button.setAttribute("aria-pressed", String(at === value));
  };
  return { node, update };
}
