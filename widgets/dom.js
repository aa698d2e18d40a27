// Small builders for the controls that all widgets share. Text always goes in as text, never as HTML.

export function element(tag, attributes = {}, ...children) {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

export function labelled(text, control, ...after) {
  control.setAttribute("aria-label", text);
  return element("label", {}, element("span", {}, text), control, ...after);
}

export function button(text, onClick, label = text) {
  const node = element("button", { type: "button", "aria-label": label, title: label }, text);
  node.addEventListener("click", onClick);
  return node;
}

// `options` holds [value, text] pairs.
export function fillMenu(menu, options, value) {
  menu.replaceChildren(...options.map(([key, text]) => element("option", { value: key }, text)));
  menu.value = value;
}

export function send(model, changes) {
  for (const [name, value] of Object.entries(changes)) model.set(name, value);
  model.save_changes();
}

// Runs `listener` whenever one of the traits changes, until the view is gone.
export function watch(model, names, listener, signal) {
  for (const name of names) {
    model.on(`change:${name}`, listener);
    signal.addEventListener("abort", () => model.off(`change:${name}`, listener));
  }
}

// Runs `listener` when the node's size or the notebook's theme changes.
export function watchLook(node, listener, signal) {
  // Resizing inside the observer's own call would make the browser report a loop.
  const soon = () => requestAnimationFrame(() => signal.aborted || listener());
  const [size, theme] = [new ResizeObserver(soon), new MutationObserver(soon)];
  size.observe(node);
  theme.observe(document.body, { attributeFilter: ["data-jp-theme-name", "data-vscode-theme-kind"] });
  signal.addEventListener("abort", () => [size, theme].forEach((observer) => observer.disconnect()));
}

export function counted(number, noun) {
  return `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;
}
