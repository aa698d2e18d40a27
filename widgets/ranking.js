// The ranking of methods. It is a table of buttons, so that the keyboard can adopt a method too.

import { element } from "./dom.js";
import { figureFrame } from "./figure.js";

function rankingRow(method, title, adopt) {
  const name = element("button", { type: "button", "aria-label": `Adopt ${method}` }, title);
  const [range, dot] = [element("i", { class: "ik-range" }), element("i", { class: "ik-dot" })];
  const [figure, time, remark] = [0, 0, 0].map(() => element("td"));
  const track = element("td", { class: "ik-track" }, element("div", {}, range, dot));
  const node = element("tr", {}, element("th", {}, name), track, figure, time, remark);
  node.addEventListener("click", adopt);
  const update = (row, widest) => {
    const percent = (error) => `${(100 * error) / widest}%`;
    const standing = row.bar?.standing ?? "";
    name.setAttribute("aria-pressed", row.adopted);
    node.dataset.standing = standing;
    range.hidden = dot.hidden = !row.bar;
    if (row.bar) {
      Object.assign(range.style, { left: percent(row.bar.low), width: percent(row.bar.high - row.bar.low) });
      dot.style.left = percent(row.bar.error);
    }
    figure.textContent = row.figure;
    time.textContent = row.time;
    remark.textContent = [standing.replace("worse", "").replace("best", "lowest"), row.remark, row.adopted && "adopted"].filter(Boolean).join(", ");
  };
  return { node, update };
}

export function rankingBlock({ key }, { python }) {
  const [body, far] = [element("tbody"), element("span")];
  const scale = element("th", { class: "ik-scale" }, element("div", {}, element("span", {}, "0"), far));
  const head = element("tr", {}, element("th", {}, "Method"), scale, ...["Error", "Time", ""].map((text) => element("th", {}, text)));
  const { node, caption } = figureFrame(key, python, element("div", { class: "ik-ranking-frame" }, element("table", { class: "ik-ranking" }, element("thead", {}, head), body)));
  const rows = new Map();

  const update = (block) => {
    caption(block);
    const widest = Math.max(0.01, ...block.rows.map((row) => row.bar?.high ?? 0));
    const focused = body.querySelector(":focus");
    far.textContent = widest.toFixed(1);
    block.rows.forEach((row, at) => {
      const { method } = row;
      if (!rows.has(method)) rows.set(method, rankingRow(method, row.title, () => python.ask({ key, value: method })));
      const line = rows.get(method);
      line.update(row, widest);
      if (body.children[at] !== line.node) body.insertBefore(line.node, body.children[at] ?? null);
    });
    focused?.focus({ preventScroll: true });
  };
  return { node, update };
}
