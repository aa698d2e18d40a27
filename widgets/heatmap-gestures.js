// Pointer, wheel and keys on the heatmap. Only a finished selection goes to Python.

export const ZOOM_STEP = 1.6;
const WHEEL_ZOOM_PER_PIXEL = 0.003;
const WHEEL_PIXELS_PER_LINE = 30;
const KEY_PAN_PIXELS = 60;
// A shorter drag is a click, which clears the selection.
const SHORTEST_DRAG = 3;

export function listenForGestures(canvas, x, y, actions) {
  let drag = null;
  const place = (event) => {
    const box = canvas.getBoundingClientRect();
    return { left: event.clientX - box.left, top: event.clientY - box.top };
  };
  const inside = ({ left, top }) => x.contains(left) && y.contains(top);
  const covered = (span, from, to) => [span.cellAt(Math.min(from, to)), span.cellAt(Math.max(from, to)) + 1];
  const brushed = (point) => ({
    rows: covered(y, drag.from.top, point.top),
    columns: covered(x, drag.from.left, point.left),
  });
  const move = (across, down) => {
    x.pan(across);
    y.pan(down);
    actions.repaint();
  };

  canvas.addEventListener("pointerdown", (event) => {
    const point = place(event);
    if (event.button === 2 || !inside(point)) return;
    drag = { from: point, last: point, pans: event.button === 1 || actions.dragPans() !== event.shiftKey };
    canvas.setPointerCapture(event.pointerId);
    canvas.focus({ preventScroll: true });
    actions.hover(null);
  });
  canvas.addEventListener("mousedown", (event) => {
    // JupyterLab would take the focus, and read Shift as "select these notebook cells".
    event.preventDefault();
    event.stopPropagation();
  });
  canvas.addEventListener("pointermove", (event) => {
    const point = place(event);
    if (!drag) return actions.hover(point);
    if (drag.pans) move(point.left - drag.last.left, point.top - drag.last.top);
    else actions.brush(brushed(point));
    drag.last = point;
  });
  canvas.addEventListener("pointerup", (event) => {
    if (!drag || drag.pans) return;
    const point = place(event);
    const moved = Math.hypot(point.left - drag.from.left, point.top - drag.from.top) >= SHORTEST_DRAG;
    actions.select(moved ? brushed(point) : null);
  });
  canvas.addEventListener("lostpointercapture", () => {
    drag = null;
    actions.brush(null);
  });
  canvas.addEventListener("pointerleave", () => actions.hover(null));

  const onWheel = (event) => {
    const point = place(event);
    // Until the plot is clicked, a plain wheel scrolls the notebook.
    if (!inside(point) || !(event.ctrlKey || event.metaKey || canvas.matches(":focus"))) return;
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode ? WHEEL_PIXELS_PER_LINE : 1);
    actions.zoom(Math.exp(-pixels * WHEEL_ZOOM_PER_PIXEL), point);
  };
  canvas.addEventListener("wheel", onWheel, { passive: false });

  const keys = {
    ArrowLeft: () => move(KEY_PAN_PIXELS, 0),
    ArrowRight: () => move(-KEY_PAN_PIXELS, 0),
    ArrowUp: () => move(0, KEY_PAN_PIXELS),
    ArrowDown: () => move(0, -KEY_PAN_PIXELS),
    "+": () => actions.zoom(ZOOM_STEP),
    "=": () => actions.zoom(ZOOM_STEP),
    "-": () => actions.zoom(1 / ZOOM_STEP),
    0: actions.reset,
    s: () => actions.select({ rows: y.visible(), columns: x.visible() }),
    Escape: () => actions.select(null),
  };
  canvas.addEventListener("keydown", (event) => {
    if (!Object.hasOwn(keys, event.key) || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    event.stopPropagation();
    keys[event.key]();
  });
}
