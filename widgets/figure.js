// The frame of every picture: its heading, its export buttons, and the line that says how to read it.

import { button, element } from "./dom.js";

export function exportButtons(python, key = "") {
  const save = (format) =>
    button(format.toUpperCase(), () => python.ask({ key, format }, `${key} ${format}`), `Save as ${format.toUpperCase()}`);
  return element("span", { class: "ik-export" }, save("png"), save("svg"));
}

export function figureFrame(key, python, ...content) {
  const [heading, guide] = [element("figcaption"), element("p", { class: "ik-help" })];
  const top = element("div", { class: "ik-figure-top" }, heading, exportButtons(python, key));
  const caption = ({ title, help }) => {
    if (heading.textContent !== title) heading.title = heading.textContent = title;
    if (guide.textContent !== help) guide.textContent = help;
  };
  return { node: element("figure", {}, top, ...content, guide), caption };
}

export function legendKey(background, text) {
  const swatch = element("i");
  swatch.style.background = background;
  return element("span", { class: "ik-key" }, swatch, text);
}
