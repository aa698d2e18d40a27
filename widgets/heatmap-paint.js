// Draws the heatmap: cells, margins with missing shares, the group strip and the names.

import { labelMargins, paintLabels } from "./heatmap-labels.js";
import { paintStrips, widthOfStrips } from "./heatmap-strips.js";
import { paintUnmeasured } from "./heatmap-unmeasured.js";

const UNSELECTED_ALPHA = 80;
const MARGIN = { left: 112, top: 40, right: 76 };
const BAR = { top: 30, right: 56 };

function anySelected(side, edges) {
  return edges.subarray(1).map((end, bin) => side.order.subarray(edges[bin], end).some((at) => side.selected[at]));
}

// One pixel per bin. Cells that share a pixel are averaged, so no gap is lost to sampling.
function raster(table, rowEdges, columnEdges, [MISSING_RGB, LOW_RGB, HIGH_RGB]) {
  const [height, width] = [rowEdges.length - 1, columnEdges.length - 1];
  const image = new ImageData(width, height);
  const { shades, rows, columns } = table;
  const order = columns.order;
  const [rowPicked, columnPicked] = [anySelected(rows, rowEdges), anySelected(columns, columnEdges)];
  const [gaps, shadeSum] = [new Uint32Array(width), new Uint32Array(width)];
  for (let y = 0, pixel = 0; y < height; y++) {
    gaps.fill(0);
    shadeSum.fill(0);
    for (let row = rowEdges[y]; row < rowEdges[y + 1]; row++) {
      const start = rows.order[row] * order.length;
      for (let x = 0, column = columnEdges[0]; x < width; x++) {
        let sum = 0;
        let empty = 0;
        for (const end = columnEdges[x + 1]; column < end; column++) {
          const shade = shades[start + order[column]];
          sum += shade;
          empty += (shade - 1) >>> 31; // 1 for a missing cell, without a branch
        }
        shadeSum[x] += sum;
        gaps[x] += empty;
      }
    }
    for (let x = 0; x < width; x++, pixel += 4) {
      const cells = (rowEdges[y + 1] - rowEdges[y]) * (columnEdges[x + 1] - columnEdges[x]);
      const missing = gaps[x] / cells;
      const level = shadeSum[x] / (255 * (cells - gaps[x] || 1));
      for (let channel = 0; channel < 3; channel++) {
        const observed = LOW_RGB[channel] + (HIGH_RGB[channel] - LOW_RGB[channel]) * level;
        image.data[pixel + channel] = observed + (MISSING_RGB[channel] - observed) * missing;
      }
      image.data[pixel + 3] = !table.hasSelection || (rowPicked[y] && columnPicked[x]) ? 255 : UNSELECTED_ALPHA;
    }
  }
  const picture = new OffscreenCanvas(width, height);
  picture.getContext("2d").putImageData(image, 0, 0);
  return picture;
}

// Calls `draw(pixel, thickness, positions in the table)` for each bin, cut to the plot.
function eachBin(span, side, edges, draw) {
  const [first, end] = [span.toPixel(edges[0]), span.toPixel(edges.at(-1))];
  const step = (end - first) / (edges.length - 1);
  for (let bin = 0; bin < edges.length - 1; bin++) {
    const from = Math.max(span.offset, first + bin * step);
    const to = Math.min(span.offset + span.pixels, first + (bin + 1) * step);
    draw(from, to - from, side.order.subarray(edges[bin], edges[bin + 1]));
  }
}

// Where a margin's scale ends: the largest share, rounded up to a step of 5%.
function scaleEnd(side) {
  return Math.max(1, Math.ceil(20 * side.missing.reduce((a, b) => Math.max(a, b), 0) - 1e-9)) / 20;
}

function paintMargins(context, table, x, y, rowEdges, columnEdges, colour) {
  const share = (side, positions) => positions.reduce((sum, at) => sum + side.missing[at], 0) / positions.length;
  const [top, right] = [y.offset - 4, x.offset + x.pixels + 4];
  const [columnEnd, rowEnd] = [scaleEnd(table.columns), scaleEnd(table.rows)];
  context.textAlign = "right";
  context.fillText(`${Math.round(100 * columnEnd)}%`, x.offset - 4, top - BAR.top);
  context.fillText("missing per feature", x.offset - 4, top - BAR.top / 2 - 2);
  context.fillText("0%", x.offset - 4, top - 4);
  context.fillText(`${Math.round(100 * rowEnd)}%`, right + BAR.right + 8, top - 4);
  context.textAlign = "left";
  context.fillText("0%", right, top - 4);
  context.fillText("missing per", right, top - 29);
  context.fillText("sample", right, top - 17);
  context.fillStyle = "rgb(128 128 128 / 12%)";
  context.fillRect(x.offset, top, x.pixels, -BAR.top);
  context.fillRect(right, y.offset, BAR.right, y.pixels);
  context.fillStyle = colour;
  // One path each, or seams would show between neighbouring bars.
  context.beginPath();
  eachBin(x, table.columns, columnEdges, (left, width, positions) => {
    context.rect(left, top, width, (-BAR.top * share(table.columns, positions)) / columnEnd);
  });
  eachBin(y, table.rows, rowEdges, (upper, height, positions) => {
    context.rect(right, upper, (BAR.right * share(table.rows, positions)) / rowEnd, height);
  });
  context.fill();
}

export function paint(canvas, table, x, y) {
  const { clientWidth: width, clientHeight: height } = canvas;
  if (width <= MARGIN.left + MARGIN.right) return false; // not on the page yet
  const pixelRatio = window.devicePixelRatio || 1;
  canvas.width = Math.round(width * pixelRatio);
  canvas.height = Math.round(height * pixelRatio);
  const context = canvas.getContext("2d");
  const style = getComputedStyle(canvas);
  context.scale(pixelRatio, pixelRatio);
  Object.assign(context, { font: `11px ${style.fontFamily}`, fillStyle: style.color, textBaseline: "middle" });
  const colours = ["missing", "low", "high"].map((name) => style.getPropertyValue(`--ik-${name}-value`).trim().split(" ").map(Number));
  const stripsWidth = widthOfStrips(table.strips);
  const needed = labelMargins(context, table, stripsWidth);
  const offset = Math.max(MARGIN.left, needed.left);
  Object.assign(x, { offset, pixels: Math.max(1, width - offset - MARGIN.right) });
  Object.assign(y, { offset: MARGIN.top, pixels: height - MARGIN.top - needed.bottom });
  const [rowEdges, columnEdges] = [y.bins(pixelRatio), x.bins(pixelRatio)];

  context.save();
  context.rect(x.offset, y.offset, x.pixels, y.pixels);
  context.clip();
  context.imageSmoothingEnabled = false;
  const [left, top] = [x.toPixel(columnEdges[0]), y.toPixel(rowEdges[0])];
  const size = [x.toPixel(columnEdges.at(-1)) - left, y.toPixel(rowEdges.at(-1)) - top];
  context.drawImage(raster(table, rowEdges, columnEdges, colours), left, top, ...size);
  if (table.unmeasuredCells) paintUnmeasured(context, table, rowEdges, columnEdges, [left, top, ...size]);
  context.restore();

  paintLabels(context, table, x, y, stripsWidth);
  paintStrips(context, table.strips, table.rows.order, x, y);
  paintMargins(context, table, x, y, rowEdges, columnEdges, `rgb(${colours[0]})`);
  return true;
}
