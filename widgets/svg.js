// What a chart needs that is drawn in the browser: nodes, scales and ticks.

const NAMESPACE = "http://www.w3.org/2000/svg";

/** @param {Element} node @param {Record<string, string | number>} attributes */
export function assign(node, attributes) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, String(value));
}

/** @param {string} tag @param {Record<string, string | number>} attributes @param {(Node | string)[]} children */
export function svg(tag, attributes = {}, ...children) {
  const node = document.createElementNS(NAMESPACE, tag);
  assign(node, attributes);
  node.append(...children);
  return node;
}

/**
 * Maps values to pixels, and with `invert` back.
 * @param {number[]} domain @param {number[]} range @param {boolean} isLog
 */
export function scale(domain, [start, end], isLog = false) {
  const forward = isLog ? Math.log : Number;
  const backward = isLog ? Math.exp : Number;
  const low = forward(domain[0]);
  const span = forward(domain[1]) - low || 1;
  return {
    /** @param {number} value */
    at: (value) => start + ((forward(value) - low) / span) * (end - start),
    /** @param {number} pixel */
    invert: (pixel) => backward(low + ((pixel - start) / (end - start)) * span),
  };
}

/**
 * At most about `most` round numbers from `low` to `high`.
 * @param {number} low @param {number} high @param {number} most
 */
export function ticks(low, high, most) {
  const least = (high - low) / most || 1;
  const power = 10 ** Math.floor(Math.log10(least));
  const step = power * ([1, 2, 5].find((factor) => factor * power >= least) ?? 10);
  const first = Math.ceil(low / step);
  const length = Math.floor(high / step) - first + 1;
  return Array.from({ length }, (_, at) => Number(((first + at) * step).toPrecision(10)));
}

/**
 * Moves ascending positions apart until they lie `gap` apart, and none beyond `last`.
 * @param {number[]} positions @param {number} gap @param {number} last
 */
export function spreadOut(positions, gap, last) {
  const placed = [...positions];
  for (let at = 1; at < placed.length; at++) placed[at] = Math.max(placed[at], placed[at - 1] + gap);
  for (let at = placed.length - 1; at >= 0; at--)
    placed[at] = Math.min(placed[at], (placed[at + 1] ?? last + gap) - gap);
  return placed;
}
