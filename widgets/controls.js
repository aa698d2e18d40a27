// The blocks that take input. A control keeps the user's value until Python has answered for it.

import { button, element, fillMenu, labelled } from "./dom.js";

function menuBlock({ key, label, search }, { python }) {
  const menu = element("select");
  let listed = null;
  menu.addEventListener("change", () => python.ask({ key, value: Number(menu.value) }));
  const update = ({ options, value, groups }) => {
    if (python.isPending(key)) return;
    if (listed !== (listed = JSON.stringify(options))) {
      fillMenu(menu, [...options.entries()], value);
      if (groups) groupOptions(menu, groups);
    }
    if (Number(menu.value) !== value) menu.value = value;
  };
  return { node: labelled(label, menu, ...(search ? [finder(menu)] : [])), update };
}

function groupOptions(menu, groups) {
  const options = [...menu.options];
  const group = (label) => element("optgroup", { label }, ...options.filter((_, at) => groups[at] === label));
  menu.replaceChildren(...[...new Set(groups)].map(group));
}

// Typing narrows the menu, and goes to the first match.
function finder(menu) {
  const field = element("input", { type: "text", class: "ik-finder", placeholder: "Search", "aria-label": "Search" });
  field.addEventListener("input", () => {
    for (const option of menu.options) option.hidden = !option.text.toLowerCase().includes(field.value.toLowerCase());
    const first = [...menu.options].find((option) => !option.hidden);
    if (!first || menu.selectedOptions[0]?.hidden === false) return;
    menu.value = first.value;
    menu.dispatchEvent(new Event("change"));
  });
  return field;
}

function sliderBlock({ key, label }, { python }) {
  const [slider, reading] = [element("input", { type: "range", min: 0 }), element("output")];
  let stops = [];
  const read = () => {
    reading.value = stops[slider.value];
    slider.setAttribute("aria-valuetext", stops[slider.value]);
  };
  slider.addEventListener("input", () => {
    read();
    python.ask({ key, value: Number(slider.value) });
  });
  // JupyterLab takes the arrow keys for moving between cells.
  slider.addEventListener("keydown", (event) => {
    const step = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1 }[event.key];
    if (!step) return;
    event.preventDefault();
    event.stopPropagation();
    slider.stepUp(step);
    slider.dispatchEvent(new Event("input"));
  });
  const update = ({ options, value }) => {
    if (python.isPending(key)) return;
    stops = options;
    slider.max = options.length - 1;
    slider.value = value;
    read();
  };
  return { node: labelled(label, slider, reading), update };
}

function checkboxBlock({ key, label }, { python }) {
  const box = element("input", { type: "checkbox" });
  box.addEventListener("change", () => python.ask({ key, value: box.checked }));
  return { node: labelled(label, box), update: ({ value }) => python.isPending(key) || (box.checked = value) };
}

function fieldBlock({ key, label }, { python }) {
  const field = element("input", { type: "text", spellcheck: false });
  let known = "";
  const submit = () => field.value === known || python.ask({ key, value: (known = field.value) });
  field.addEventListener("change", submit);
  // Inside a notebook, Enter raises no change event.
  field.addEventListener("keydown", (event) => event.key === "Enter" && submit());
  const update = ({ value }) => python.isPending(key) || field.matches(":focus") || (field.value = known = value);
  return { node: labelled(label, field), update };
}

function buttonBlock({ key }, { python }) {
  const node = element("button", { type: "button" });
  node.addEventListener("click", () => python.isPending(key) || python.ask({ key }));
  const update = ({ text, main, disabled }) => {
    node.disabled = Boolean(disabled);
    if (node.textContent !== text) node.textContent = text;
    node.classList.toggle("ik-main", main);
  };
  return { node, update };
}

function uploadBlock({ key, label }, { python }) {
  const input = element("input", { type: "file", hidden: "", "data-label": label });
  const opener = button(label, () => input.click());
  input.addEventListener("change", async () => {
    if (input.files.length) await python.upload(key, input.files[0]);
    input.value = ""; // so that the same file can be chosen again
  });
  const node = element("span", {}, opener, input);
  const update = ({ main, hidden }) => {
    opener.classList.toggle("ik-main", main);
    node.hidden = Boolean(hidden);
  };
  return { node, update };
}

export const CONTROLS = {
  menu: menuBlock,
  slider: sliderBlock,
  checkbox: checkboxBlock,
  field: fieldBlock,
  button: buttonBlock,
  upload: uploadBlock,
};
