// Paints one panel of the PCA on a canvas, at any moment between before and after.

/**
 * @typedef {{ name: string, at: number, x0: number, y0: number, x: number, y: number, imputed: number,
 *   colour: string | number | null, ellipse0?: number[], ellipse?: number[] }} Row
 * @typedef {Row & { label: string, paint: string, shape: string, radius: number }} Point
 * @typedef {{ points: Point[], furthest?: Point, across: number[], up: number[] }} Scene
 * @typedef {{ moment: number, hasTrails: boolean, isPicked: (point: Point) => boolean }} Pose
 */

const MARGIN = { left: 34, right: 6, top: 4, bottom: 20 };
const PADDING = 20;
const FADED = 0.12;
const TICK_SPACING = 70;
const NUMBERS = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 });
const TURN = 2 * Math.PI;
// With more points than this, the ellipses get fainter so that they do not hide the points.
const FEW_POINTS = 80;
// In pixels: the hollow mark at the start of a trail, and the shortest trail whose point is named.
const START_RADIUS = 3;
const SHORTEST_NAMED_TRAIL = 20;

/** @param {number} corners @param {number} start in turns @param {number} radius */
const polygon = (corners, start, radius) =>
  Array.from({ length: corners }, (_, at) => TURN * (start + at / corners)).map((angle) => [
    radius * Math.cos(angle),
    radius * Math.sin(angle),
  ]);

// The outlines have about the area of a circle of radius 1.
/** @type {Record<string, number[][]>} */
const OUTLINES = {
  square: polygon(4, 1 / 8, 1.25),
  diamond: polygon(4, 0, 1.25),
  "triangle-right": polygon(3, 0, 1.45),
  "triangle-down": polygon(3, 1 / 4, 1.45),
  "triangle-left": polygon(3, 1 / 2, 1.45),
  "triangle-up": polygon(3, 3 / 4, 1.45),
  cross: polygon(4, 0, 0.4).flatMap(([x, y]) => [
    [3 * x + y, 3 * y - x],
    [3 * x - y, 3 * y + x],
    [x - y, y + x],
  ]),
};

/** @param {number} from @param {number} to @param {number} share */
export const between = (from, to, share) => from + (to - from) * share;

/** @param {number[]} values */
export const extent = (values) => [
  values.reduce((low, value) => Math.min(low, value), Infinity),
  values.reduce((high, value) => Math.max(high, value), -Infinity),
];

/**
 * The axes span both ends and their ellipses, so that they stand still while the points move.
 * @param {Point[]} points
 * @returns {Scene}
 */
export function sceneOf(points) {
  const ends = points.flatMap((point) => [
    { x: point.x0, y: point.y0, ellipse: point.ellipse0 ?? [0, 0, 0] },
    { x: point.x, y: point.y, ellipse: point.ellipse ?? [0, 0, 0] },
  ]);
  /** @param {Point} point */
  const move = ({ x0, y0, x, y }) => Math.hypot(x - x0, y - y0);
  return {
    points,
    furthest: points.toSorted((one, other) => move(other) - move(one))[0],
    across: extent(ends.flatMap(({ x, ellipse: [a] }) => [x - a, x + a])),
    up: extent(ends.flatMap(({ y, ellipse: [, b, c] }) => [y - Math.hypot(b, c), y + Math.hypot(b, c)])),
  };
}

/** @param {number[]} domain @param {number} start in pixels @param {number} end */
function linear([low, high], start, end) {
  const span = high - low || 1;
  const slope = (end - start) / span;
  const rough = span / Math.max(3, Math.abs(end - start) / TICK_SPACING);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find((factor) => 1.4 * factor * power >= rough) ?? 10);
  const first = Math.ceil(low / step);
  const ticks = Array.from({ length: Math.floor(high / step) - first + 1 }, (_, at) => (first + at) * step);
  return { slope, ticks, pixel: (/** @type {number} */ value) => start + slope * (value - low) };
}

/** @param {HTMLCanvasElement} canvas @param {Scene} scene */
export function scalesOf(canvas, scene) {
  const x = linear(scene.across, MARGIN.left + PADDING, canvas.clientWidth - MARGIN.right - PADDING);
  const y = linear(scene.up, canvas.clientHeight - MARGIN.bottom - PADDING, MARGIN.top + PADDING);
  /** @param {Point} point @param {number} moment */
  const place = (point, moment) => [
    x.pixel(between(point.x0, point.x, moment)),
    y.pixel(between(point.y0, point.y, moment)),
  ];
  return { x, y, place };
}

/** A canvas at its size on the screen, cleared. @param {HTMLCanvasElement} canvas @param {number[]} size */
export function penOf(canvas, [width, height]) {
  const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  const [columns, rows] = [width, height].map((length) => Math.round(length * devicePixelRatio));
  if (canvas.width !== columns || canvas.height !== rows) Object.assign(canvas, { width: columns, height: rows });
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.clearRect(0, 0, width, height);
  return pen;
}

/** @param {CanvasRenderingContext2D} pen @param {string} shape @param {number[]} centre @param {number} radius */
export function traceShape(pen, shape, [x, y], radius) {
  pen.beginPath();
  if (shape in OUTLINES)
    for (const [across, down] of OUTLINES[shape]) pen.lineTo(x + radius * across, y + radius * down);
  else pen.arc(x, y, radius, 0, TURN);
  pen.closePath();
}

/** @param {number} value */
export const numberLabel = (value) => NUMBERS.format(value).replace("-", "−");

/** @param {CanvasRenderingContext2D} pen @param {ReturnType<typeof scalesOf>} scales */
function paintAxes(pen, { x, y }) {
  const style = getComputedStyle(pen.canvas);
  const right = pen.canvas.clientWidth - MARGIN.right;
  const bottom = pen.canvas.clientHeight - MARGIN.bottom;
  Object.assign(pen, { globalAlpha: 1, font: `11px ${style.fontFamily}`, textBaseline: "middle" });
  for (const tick of x.ticks) {
    Object.assign(pen, { fillStyle: tick ? "#8882" : "#8886", textAlign: "center" });
    pen.fillRect(Math.round(x.pixel(tick)), MARGIN.top, 1, bottom - MARGIN.top);
    pen.fillStyle = style.color;
    pen.fillText(numberLabel(tick || 0), x.pixel(tick), bottom + 11);
  }
  for (const tick of y.ticks) {
    Object.assign(pen, { fillStyle: tick ? "#8882" : "#8886", textAlign: "right" });
    pen.fillRect(MARGIN.left, Math.round(y.pixel(tick)), right - MARGIN.left, 1);
    pen.fillStyle = style.color;
    pen.fillText(numberLabel(tick || 0), MARGIN.left - 5, y.pixel(tick));
  }
}

/**
 * Names the point that moves furthest, in the top or bottom margin of the chart, with a line to the point.
 * @param {CanvasRenderingContext2D} pen @param {Point} point
 * @param {(point: Point, moment: number) => number[]} place @param {number} moment
 */
function nameFurthest(pen, point, place, moment) {
  const [start, end] = [place(point, 0), place(point, 1)];
  if (Math.hypot(end[0] - start[0], end[1] - start[1]) < SHORTEST_NAMED_TRAIL) return;
  const { clientWidth, clientHeight } = pen.canvas;
  const { color, fontFamily } = getComputedStyle(pen.canvas);
  Object.assign(pen, { fillStyle: color, strokeStyle: color, font: `12px ${fontFamily}`, textAlign: "center" });
  const words = `${point.label} moves furthest`;
  const half = pen.measureText(words).width / 2;
  const [across, down] = place(point, moment);
  const side = end[1] < clientHeight / 2 ? -1 : 1;
  const level = side < 0 ? MARGIN.top + 4 : clientHeight - MARGIN.bottom - 6;
  pen.globalAlpha = 1;
  pen.fillText(words, Math.max(MARGIN.left + half, Math.min(across, clientWidth - MARGIN.right - half)), level);
  Object.assign(pen, { globalAlpha: 0.45, lineWidth: 1 });
  pen.beginPath();
  pen.moveTo(across, level - 8 * side);
  pen.lineTo(across, down + side * point.radius);
  pen.stroke();
}

/** @param {HTMLCanvasElement} canvas @param {Scene} scene @param {Pose} pose */
export function paintPanel(canvas, scene, { moment, hasTrails, isPicked }) {
  const pen = penOf(canvas, [canvas.clientWidth, canvas.clientHeight]);
  const scales = scalesOf(canvas, scene);
  const { x, y, place } = scales;
  const ellipseOpacity = 0.18 * Math.min(1, Math.sqrt(FEW_POINTS / scene.points.length));
  /** @param {Point} point @param {number} opacity */
  const dip = (point, opacity) => {
    pen.fillStyle = pen.strokeStyle = point.paint;
    pen.globalAlpha = opacity * (isPicked(point) ? 1 : FADED);
  };
  paintAxes(pen, scales);

  for (const point of scene.points) {
    const [a, b, c] = [0, 1, 2].map((at) => between(point.ellipse0?.[at] ?? 0, point.ellipse?.[at] ?? 0, moment));
    // An ellipse within its own point could not be seen.
    if (Math.max(a * Math.abs(x.slope), Math.hypot(b, c) * Math.abs(y.slope)) < point.radius) continue;
    const [across, down] = place(point, moment);
    dip(point, ellipseOpacity);
    pen.save();
    pen.transform(a * x.slope, b * y.slope, 0, c * y.slope, across, down);
    traceShape(pen, "circle", [0, 0], 1);
    pen.restore();
    pen.fill();
  }
  for (const point of hasTrails && moment > 0 ? scene.points : []) {
    const [start, end] = [place(point, 0), place(point, moment)];
    const length = Math.hypot(end[0] - start[0], end[1] - start[1]);
    if (length <= point.radius) continue;
    const radius = Math.min(START_RADIUS, point.radius);
    dip(point, 0.9);
    pen.lineWidth = point === scene.furthest ? 2.25 : 1;
    traceShape(pen, point.shape, start, radius);
    pen.moveTo(between(start[0], end[0], radius / length), between(start[1], end[1], radius / length));
    pen.lineTo(end[0], end[1]);
    pen.stroke();
  }
  pen.lineWidth = 1.25;
  for (const point of scene.points) {
    traceShape(pen, point.shape, place(point, moment), point.radius);
    dip(point, 0.85 * moment);
    pen.fill();
    dip(point, 1);
    pen.stroke();
  }
  if (hasTrails && scene.furthest && isPicked(scene.furthest)) nameFurthest(pen, scene.furthest, place, moment);
}
