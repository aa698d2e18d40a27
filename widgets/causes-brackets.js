// Marks α, β and γ of mixed missingness on the picture of the hidden values.

import { element } from "./dom.js";

/**
 * The two widths are shares of the picture's width. They count whole features, so they can differ a little from α and β.
 * @typedef {{ alpha: number, beta: number, gamma: number, limited_width: number, high_width: number }} Limits
 */

/** @param {number} share */
const percent = (share) => `${Math.round(100 * share)}%`;

/** @param {string} letter */
function bracket(letter) {
  const line = element("i");
  const words = element("span");
  const node = element("div", { class: "ik-bracket", "data-letter": letter }, line, element("b", {}, letter), words);
  return { node, line, words };
}

/** The nodes go `beside` the picture, `over` it and `under` it. */
export function limitMarks() {
  const [alpha, beta, gamma] = ["α", "β", "γ"].map(bracket);
  const high = element("div", { class: "ik-limit-step" });
  const half = element("div", { class: "ik-limit-step" }, element("span", {}, "half of ", element("b", {}, "γ")));
  const under = element("div", { class: "ik-across" }, beta.node, alpha.node);

  /** @param {Limits | undefined} limits */
  const update = (limits) => {
    for (const node of [under, gamma.node, high, half]) node.hidden = !limits;
    if (!limits) return;
    const { limited_width: limitedWidth, high_width: highWidth } = limits;
    alpha.line.style.width = `${100 * limitedWidth}%`;
    alpha.words.textContent = `= ${percent(limits.alpha)} of the features have a limit`;
    beta.line.style.width = `${100 * highWidth}%`;
    beta.words.textContent = `= ${percent(limits.beta)} of the limits are high`;
    gamma.line.style.height = `${100 * limits.gamma}%`;
    gamma.words.textContent = percent(limits.gamma);
    high.style.cssText = `left: 0; width: ${100 * highWidth}%; height: ${100 * limits.gamma}%`;
    half.style.cssText = `left: ${100 * highWidth}%; right: ${100 - 100 * limitedWidth}%; height: ${50 * limits.gamma}%`;
    high.hidden = highWidth === 0;
    half.hidden = highWidth === limitedWidth;
  };
  return { beside: gamma.node, over: [high, half], under, update };
}
