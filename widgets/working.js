// What a widget shows while Python works, and once Python is gone.

import { button, element } from "./dom.js";

const SHOWN_AFTER_MS = 400;
const LOOK_EVERY_MS = 500;
const ENDED = ["dead", "restarting", "autorestarting", "terminating"];

/**
 * @typedef {{ status: string, connectionStatus: string, isDisposed: boolean,
 *   statusChanged: { connect: (slot: () => void) => void, disconnect: (slot: () => void) => void } }} Kernel
 * @typedef {{ send: (message: object) => void, widget_manager?: { kernel?: Kernel | null },
 *   on: (event: string, listener: (message: any) => void) => void,
 *   off: (event: string, listener: (message: any) => void) => void }} Model
 */

/** @param {Model} model @param {AbortSignal} signal */
export function workingLine(model, signal) {
  const words = element("span", { role: "status" });
  const bar = element("progress", { max: 1 });
  const skip = button("Skip this method", () => model.send({ stop: "skip" }));
  const cancel = button("Cancel", () => model.send({ stop: "cancel" }));
  const node = element("div", { class: "ik-working", hidden: "" }, bar, words, skip, cancel);
  let timer = 0;

  /** @param {{ progress?: { label: string, share: number | null } }} message */
  const receive = ({ progress }) => {
    if (!progress) return;
    words.textContent = `${progress.label}…`;
    if (progress.share === null) bar.removeAttribute("value");
    else bar.setAttribute("value", String(progress.share));
  };
  model.on("msg:custom", receive);
  signal.addEventListener("abort", () => model.off("msg:custom", receive));

  /** @param {boolean} isWorking @param {boolean} canSkip */
  const show = (isWorking, canSkip) => {
    skip.hidden = !canSkip;
    if (isWorking === Boolean(timer)) return;
    clearTimeout(timer);
    timer = isWorking ? setTimeout(() => node.removeAttribute("hidden"), SHOWN_AFTER_MS) : 0;
    node.hidden = true;
    receive({ progress: { label: "Working", share: null } });
  };
  return { node, show };
}

/**
 * Reads what the page knows already. Asking the kernel would keep an idle one alive.
 * @param {Model} model @param {HTMLElement} root @param {AbortSignal} signal @param {() => string} advice
 */
export function watchKernel(model, root, signal, advice) {
  const current = () => {
    try {
      return model.widget_manager?.kernel;
    } catch {
      return undefined; // not every host has a widget manager
    }
  };
  const kernel = current();
  if (!kernel?.statusChanged) return;
  const notice = element("div", { class: "ik-alert ik-gone", role: "alert" });
  let hasEnded = false;
  const look = () => {
    hasEnded ||= kernel.isDisposed || ENDED.includes(kernel.status) || current() !== kernel;
    const isGone = hasEnded || kernel.connectionStatus !== "connected";
    if (isGone === (root.dataset.gone === "true") && !hasEnded) return;
    root.dataset.gone = String(isGone);
    const cause = hasEnded ? "The Python kernel has stopped" : "The connection to the Python kernel is lost";
    const text = `${cause}, so nothing here responds. ${advice()}`;
    if (notice.textContent !== text) notice.textContent = text;
    if (!isGone) notice.remove();
    else if (!notice.isConnected) root.prepend(notice);
    for (const part of root.children) part.toggleAttribute("inert", isGone && part !== notice);
  };
  const timer = setInterval(look, LOOK_EVERY_MS);
  kernel.statusChanged.connect(look);
  signal.addEventListener("abort", () => {
    clearInterval(timer);
    kernel.statusChanged.disconnect(look);
  });
}
