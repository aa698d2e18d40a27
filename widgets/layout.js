// Blocks that hold other blocks or widgets. Each type returns its `node` and an `update(block)`.

import { element } from "./dom.js";

// Returns a function that makes `parent` show a list of blocks.
export function blockList(parent, context) {
  const shown = new Map();
  return (blocks) => {
    const ids = blocks.map((block) => `${block.type}${block.key}`);
    for (const [id, { node, controller }] of shown) {
      if (ids.includes(id)) continue;
      controller.abort();
      node.remove();
      shown.delete(id);
    }
    const updates = blocks.map((block, at) => {
      if (!shown.has(ids[at])) {
        const controller = new AbortController();
        const signal = AbortSignal.any([context.signal, controller.signal]);
        shown.set(ids[at], { ...context.types[block.type](block, { ...context, signal }), controller });
      }
      const { node, update } = shown.get(ids[at]);
      if (parent.children[at] !== node) parent.insertBefore(node, parent.children[at] ?? null);
      return update(block);
    });
    return Promise.all(updates);
  };
}

function groupBlock({ style }, context) {
  const node = element("div", { class: `ik-${style}` });
  const show = blockList(node, context);
  const update = (block) => {
    if (block.style !== style) node.className = `ik-${(style = block.style)}`;
    return show(block.blocks);
  };
  return { node, update };
}

// All pages stay in the browser, so a change of step needs no word from Python.
function tabsBlock({ key, blocks, numbered, beside }, context) {
  const tabs = blocks.map(({ label }, at) => element("button", { type: "button", role: "tab" }, at < numbered ? `${at + 1} ${label}` : label));
  const pages = element("div", { role: "tabpanel" });
  const show = blockList(pages, context);
  const turnTo = (chosen) =>
    tabs.forEach((tab, at) => {
      tab.setAttribute("aria-selected", at === chosen);
      tab.tabIndex = at === chosen ? 0 : -1;
      pages.children[at].hidden = at !== chosen;
    });
  tabs.forEach((tab, at) => {
    tab.addEventListener("click", () => {
      turnTo(at);
      context.python.ask({ key, value: at });
    });
    tab.addEventListener("keydown", (event) => {
      const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
      if (step) tabs.at((at + step) % tabs.length).focus();
    });
  });
  const node = element("div", {}, element("div", { class: "ik-tabs", role: "tablist", "aria-label": "Steps" }, ...tabs.slice(0, numbered), element("span", { class: "ik-beside-label" }, beside), ...tabs.slice(numbered)), pages);
  const update = (block) => {
    const drawn = show(block.blocks);
    if (!context.python.isPending(key)) {
      // After Next, the top of the new page may lie above the window.
      if (pages.children[block.value].hidden && node.getBoundingClientRect().top < 0) node.scrollIntoView();
      turnTo(block.value);
    }
    return drawn;
  };
  return { node, update };
}

function foldBlock({ label }, context) {
  const body = element("div", { class: "ik-stack" });
  const [node, show] = [element("details", {}, element("summary", {}, label), body), blockList(body, context)];
  const update = ({ blocks, open }) => {
    node.open ||= open;
    return show(blocks);
  };
  return { node, update };
}

function childBlock({ reference }, { host, signal }) {
  const node = element("div", { class: "ik-child" });
  const drawn = host
    .getWidget(reference)
    .then((child) => signal.aborted || child.render({ el: node, signal }))
    .catch((error) => signal.aborted || node.append(`This view could not be shown: ${error.message}`));
  return { node, update: () => drawn };
}

export const CONTAINERS = { group: groupBlock, tabs: tabsBlock, child: childBlock, fold: foldBlock };
