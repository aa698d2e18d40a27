// Draws the heatmap: cells, margins with missing shares, the group strip and the names.

const MISSING_RGB = [213, 94, 0];
const LOW_RGB = [240, 246, 250];
const HIGH_RGB = [140, 183, 212];
const MISSING_COLOUR = `rgb(${MISSING_RGB})`;
const GROUP_COLOURS = [
  "#0072b2", "#009e73", "#cc79a7", "#e6c229", "#56b4e9", "#332288",
  "#882255", "#999933", "#44aa99", "#aa4499", "#117733", "#ddcc77",
];
const UNSELECTED_ALPHA = 80;
const MARGIN = { left: 112, top: 52, right: 76, bottom: 78 };
const BAR = { top: 40, right: 56 };
const STRIP_WIDTH = 10;
const NAME_WIDTH = 72;
const LINE_HEIGHT = 12;

export function groupColour(names, code) {
  return names[code] === "(none)" ? "#aaaaaa" : GROUP_COLOURS[code % GROUP_COLOURS.length];
}

function anySelected(side, edges) {
  return edges.subarray(1).map((end, bin) => side.order.subarray(edges[bin], end).some((at) => side.selected[at]));
}

// One pixel per bin. Cells that share a pixel are averaged, so no gap is lost to sampling.
function raster(table, rowEdges, columnEdges) {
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

function eachName(context, span, side, draw) {
  const [first, end] = span.visible();
  const step = Math.ceil((span.cellSize < LINE_HEIGHT ? 2 * LINE_HEIGHT : LINE_HEIGHT) / span.cellSize);
  for (let position = first - (first % step) + (step >> 1); position < end; position += step) {
    const pixel = span.toPixel(position + 0.5);
    const whole = side.names[side.order[position]];
    // Names often differ only at their end, so the middle goes.
    let name = whole;
    for (let kept = 15; kept > 1 && context.measureText(name).width > NAME_WIDTH; kept--) {
      if (2 * kept < whole.length) name = `${whole.slice(0, kept)}…${whole.slice(-kept)}`;
    }
    if (span.contains(pixel)) draw(pixel, name);
  }
}

function rotatedText(context, text, left, top, angle) {
  context.save();
  context.translate(left, top);
  context.rotate(angle);
  context.fillText(text, 0, 0);
  context.restore();
}

// Where a margin's scale ends: the largest share, rounded up to a step of 5%.
function scaleEnd(side) {
  return Math.max(1, Math.ceil(20 * side.missing.reduce((a, b) => Math.max(a, b), 0) - 1e-9)) / 20;
}

function paintMargins(context, table, x, y, rowEdges, columnEdges) {
  const share = (side, positions) => positions.reduce((sum, at) => sum + side.missing[at], 0) / positions.length;
  const [top, right] = [y.offset - 4, x.offset + x.pixels + 4];
  const [columnEnd, rowEnd] = [scaleEnd(table.columns), scaleEnd(table.rows)];
  context.textAlign = "right";
  context.fillText(`${Math.round(100 * columnEnd)}%`, x.offset - 4, top - BAR.top);
  context.fillText("missing per feature", x.offset - 4, top - BAR.top / 2);
  context.fillText("0%", x.offset - 4, top - 2);
  context.fillText(`${Math.round(100 * rowEnd)}%`, right + BAR.right + 8, top - 4);
  context.textAlign = "left";
  context.fillText("0%", right, top - 4);
  context.fillText("missing per", right, top - 32);
  context.fillText("sample", right, top - 20);
  context.fillStyle = "rgb(128 128 128 / 12%)";
  context.fillRect(x.offset, top, x.pixels, -BAR.top);
  context.fillRect(right, y.offset, BAR.right, y.pixels);
  context.fillStyle = MISSING_COLOUR;
  // One path each, or seams would show between neighbouring bars.
  context.beginPath();
  eachBin(x, table.columns, columnEdges, (left, width, positions) => {
    context.rect(left, top, width, (-BAR.top * share(table.columns, positions)) / columnEnd);
  });
  eachBin(y, table.rows, rowEdges, (upper, height, positions) => {
    context.rect(right, upper, (BAR.right * share(table.rows, positions)) / rowEnd, height);
  });
  context.fill();
  if (!table.groupNames.length) return;
  eachBin(y, table.rows, rowEdges, (upper, height, positions) => {
    context.fillStyle = groupColour(table.groupNames, table.groupCodes[positions[0]]);
    context.fillRect(x.offset - STRIP_WIDTH - 3, Math.floor(upper), STRIP_WIDTH, Math.ceil(height + (upper % 1)));
  });
}

function paintNames(context, table, x, y, height) {
  context.textAlign = "right";
  eachName(context, y, table.rows, (top, name) => context.fillText(name, x.offset - STRIP_WIDTH - 7, top));
  eachName(context, x, table.columns, (left, name) => {
    rotatedText(context, name, left, y.offset + y.pixels + 6, -Math.PI / 4);
  });
  context.textAlign = "center";
  const caption = (noun, span) => {
    const [first, end] = span.visible();
    return end - first === span.total ? noun : `${noun} ${first + 1} to ${end} of ${span.total}`;
  };
  context.fillText(caption("Features", x), x.offset + x.pixels / 2, height - 7);
  rotatedText(context, caption("Samples", y), 8, y.offset + y.pixels / 2, -Math.PI / 2);
}

export function paint(canvas, table, x, y) {
  const { clientWidth: width, clientHeight: height } = canvas;
  if (width <= MARGIN.left + MARGIN.right) return false; // not on the page yet
  const pixelRatio = window.devicePixelRatio || 1;
  canvas.width = Math.round(width * pixelRatio);
  canvas.height = Math.round(height * pixelRatio);
  Object.assign(x, { offset: MARGIN.left, pixels: width - MARGIN.left - MARGIN.right });
  Object.assign(y, { offset: MARGIN.top, pixels: height - MARGIN.top - MARGIN.bottom });
  const [rowEdges, columnEdges] = [y.bins(pixelRatio), x.bins(pixelRatio)];
  const context = canvas.getContext("2d");
  const style = getComputedStyle(canvas);
  context.scale(pixelRatio, pixelRatio);
  Object.assign(context, { font: `11px ${style.fontFamily}`, fillStyle: style.color, textBaseline: "middle" });

  context.save();
  context.rect(x.offset, y.offset, x.pixels, y.pixels);
  context.clip();
  context.imageSmoothingEnabled = false;
  const [left, top] = [x.toPixel(columnEdges[0]), y.toPixel(rowEdges[0])];
  const size = [x.toPixel(columnEdges.at(-1)) - left, y.toPixel(rowEdges.at(-1)) - top];
  context.drawImage(raster(table, rowEdges, columnEdges), left, top, ...size);
  context.restore();

  paintNames(context, table, x, y, height);
  paintMargins(context, table, x, y, rowEdges, columnEdges);
  return true;
}
