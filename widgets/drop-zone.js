// An area on which files can be dropped. Its first block takes the first file, and its second any others.

import { element } from "./dom.js";
import { blockList } from "./layout.js";

/** @typedef {{ large: boolean, blocks: { key: string }[] }} DropZone */

/**
 * @param {DropZone} first
 * @param {{ python: { upload: (key: string, file: File) => Promise<void> }, signal: AbortSignal }} context
 */
export function dropZoneBlock({ blocks: [opener, joiner] }, context) {
  const node = element("div", { class: "ik-dropzone" });
  const show = blockList(node, context);

  /** @param {DragEvent} event */
  const follow = async (event) => {
    event.preventDefault();
    event.stopPropagation(); // JupyterLab would attach the file to the notebook
    node.dataset.over = String(event.type === "dragover");
    const files = event.type === "drop" ? [...(event.dataTransfer?.files ?? [])] : [];
    for (const [at, file] of files.entries()) await context.python.upload((at ? joiner : opener).key, file);
  };
  for (const type of ["dragover", "dragleave", "drop"]) node.addEventListener(type, follow);

  // In the app, a file that misses the area would replace the page.
  /** @param {Event} event */
  const ignore = (event) => node.closest(".ik-app") && event.preventDefault();
  for (const type of ["dragover", "drop"]) window.addEventListener(type, ignore, { signal: context.signal });

  /** @param {DropZone} block */
  const update = ({ large, blocks }) => {
    node.dataset.large = String(large);
    return show(blocks);
  };
  return { node, update };
}
