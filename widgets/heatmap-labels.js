// The names along the heatmap's edges: the room that they need, which of them are drawn, and which one is pointed at.

const LINE_HEIGHT = 13;
const SLANT = Math.PI / 6;
// Wider labels are squeezed to this, so that none is cut off.
const WIDEST_LABEL = 150;
// Enough for the strips' titles, which stand in line with the features' labels.
const SHORTEST_SLANT = 50;
const CAPTION_ROOM = 18;
const CORNER_WIDTH = 70;
const GAP = 6;

/** @typedef {import("./heatmap-span.js").Span} Span */
/** @typedef {{ labels: string[], order: Uint32Array, widest?: number }} Edge */
/** @typedef {{ rows: Edge, columns: Edge }} Table */

/** @param {CanvasRenderingContext2D} context @param {Edge} edge */
function widestLabel(context, edge) {
  if (edge.widest === undefined) {
    const longest = edge.labels.toSorted((a, b) => b.length - a.length).slice(0, 200);
    edge.widest = Math.min(WIDEST_LABEL, Math.max(0, ...longest.map((label) => context.measureText(label).width)));
  }
  return edge.widest;
}

/**
 * The margins that the labels need, in pixels.
 * @param {CanvasRenderingContext2D} context @param {Table} table @param {number} stripsWidth
 */
export function labelMargins(context, { rows, columns }, stripsWidth) {
  const slanted = Math.max(widestLabel(context, columns), SHORTEST_SLANT);
  const left = Math.max(CAPTION_ROOM + widestLabel(context, rows) + GAP + stripsWidth, slanted * Math.cos(SLANT) + GAP);
  return { left: Math.ceil(left), bottom: Math.ceil(slanted * Math.sin(SLANT)) + 3 * GAP };
}

/**
 * The drawn positions that get a label, as many as have room.
 * @param {Span} span @param {number} spacing
 */
function labelled(span, spacing) {
  const [first, end] = span.visible();
  const step = Math.ceil(spacing / span.cellSize);
  const positions = [];
  for (let position = first - (first % step) + (step >> 1); position < end; position += step) {
    if (span.contains(span.toPixel(position + 0.5))) positions.push(position);
  }
  return positions;
}

/** @param {Span} y */
const labelledRows = (y) => labelled(y, LINE_HEIGHT);
/** @param {Span} x */
const labelledColumns = (x) => labelled(x, LINE_HEIGHT / Math.sin(SLANT));

/**
 * @param {CanvasRenderingContext2D} context @param {string} text
 * @param {number} left @param {number} top @param {number} angle
 */
function turnedText(context, text, left, top, angle) {
  context.save();
  context.translate(left, top);
  context.rotate(-angle);
  context.fillText(text, 0, 0, WIDEST_LABEL);
  context.restore();
}

/**
 * A label under the plot, with a tick at `left`.
 * @param {CanvasRenderingContext2D} context @param {string} text @param {number} left @param {Span} y
 */
export function paintBelow(context, text, left, y) {
  context.textAlign = "right";
  context.fillRect(left - 0.5, y.offset + y.pixels, 1, 3);
  turnedText(context, text, left, y.offset + y.pixels + GAP + 2, SLANT);
}

/** @param {Span} span */
function visiblePart(span) {
  const [first, end] = span.visible();
  return end - first === span.total ? [] : [`${first + 1} to ${end}`, `of ${span.total}`];
}

/**
 * @param {CanvasRenderingContext2D} context @param {Table} table
 * @param {Span} x @param {Span} y @param {number} stripsWidth
 */
export function paintLabels(context, { rows, columns }, x, y, stripsWidth) {
  context.textAlign = "right";
  const right = x.offset - stripsWidth;
  for (const position of labelledRows(y)) {
    const top = y.toPixel(position + 0.5);
    context.fillRect(right - 3, top - 0.5, 3, 1);
    context.fillText(rows.labels[rows.order[position]], right - GAP, top, WIDEST_LABEL);
  }
  for (const position of labelledColumns(x)) {
    paintBelow(context, columns.labels[columns.order[position]], x.toPixel(position + 0.5), y);
  }
  context.textAlign = "center";
  turnedText(context, ["Samples", ...visiblePart(y)].join(" "), 8, y.offset + y.pixels / 2, Math.PI / 2);
  // The slanted labels leave the lower right corner free.
  context.textAlign = "left";
  for (const [line, text] of ["← Features", ...visiblePart(x)].entries()) {
    context.fillText(text, x.offset + x.pixels + GAP, y.offset + y.pixels + 10 + line * LINE_HEIGHT, CORNER_WIDTH);
  }
}

/** @param {Span} span @param {number[]} positions @param {number} pixel */
function nearest(span, positions, pixel) {
  /** @param {number} position */
  const distance = (position) => Math.abs(span.toPixel(position + 0.5) - pixel);
  return positions.toSorted((a, b) => distance(a) - distance(b))[0];
}

/**
 * The drawn row and column under a point. On a label, a strip or a bar, there is only one of the two.
 * @param {{ left: number, top: number }} point @param {Span} x @param {Span} y @param {number} stripsWidth
 * @returns {{ row?: number, column?: number }}
 */
export function pointedAt({ left, top }, x, y, stripsWidth) {
  const depth = top - y.offset - y.pixels - GAP;
  if (depth > 0) {
    const start = left + depth / Math.tan(SLANT);
    return x.contains(start) ? { column: nearest(x, labelledColumns(x), start) } : {};
  }
  const column = x.contains(left) ? x.cellAt(left) : undefined;
  if (!y.contains(top)) return { column };
  return { row: left < x.offset - stripsWidth ? nearest(y, labelledRows(y), top) : y.cellAt(top), column };
}
