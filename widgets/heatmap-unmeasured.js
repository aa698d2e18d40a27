// Hatches the cells that were never measured, such as those of a sample that was not run in one ion mode.

const HATCH_PERIOD = 7;

/** @typedef {{ order: Uint32Array }} Edge */
/** @typedef {{ rows: Edge, columns: Edge, isUnmeasured: (cell: number) => number }} Table */

/** @param {OffscreenCanvas} canvas */
const contextOf = (canvas) => /** @type {OffscreenCanvasRenderingContext2D} */ (canvas.getContext("2d"));

/**
 * One pixel for each bin, as opaque as the share of its cells that were never measured.
 * @param {Table} table @param {Uint32Array} rowEdges @param {Uint32Array} columnEdges
 */
function mask(table, rowEdges, columnEdges) {
  const { rows, columns } = table;
  const image = new ImageData(columnEdges.length - 1, rowEdges.length - 1);
  for (let y = 0; y < image.height; y++) {
    for (let x = 0; x < image.width; x++) {
      let found = 0;
      for (let row = rowEdges[y]; row < rowEdges[y + 1]; row++) {
        const start = rows.order[row] * columns.order.length;
        for (let column = columnEdges[x]; column < columnEdges[x + 1]; column++) {
          found += table.isUnmeasured(start + columns.order[column]);
        }
      }
      const cells = (rowEdges[y + 1] - rowEdges[y]) * (columnEdges[x + 1] - columnEdges[x]);
      image.data[4 * (y * image.width + x) + 3] = (255 * found) / cells;
    }
  }
  const picture = new OffscreenCanvas(image.width, image.height);
  contextOf(picture).putImageData(image, 0, 0);
  return picture;
}

function hatchTile() {
  const tile = new OffscreenCanvas(HATCH_PERIOD, HATCH_PERIOD);
  const context = contextOf(tile);
  context.fillStyle = "#d4d4d4";
  context.fillRect(0, 0, HATCH_PERIOD, HATCH_PERIOD);
  context.fillStyle = "#555";
  for (let step = 0; step < HATCH_PERIOD; step++) context.fillRect(step, HATCH_PERIOD - 1 - step, 1, 1);
  return tile;
}

/**
 * @param {CanvasRenderingContext2D} context @param {Table} table
 * @param {Uint32Array} rowEdges @param {Uint32Array} columnEdges
 * @param {[left: number, top: number, width: number, height: number]} box where the bins are drawn
 */
export function paintUnmeasured(context, table, rowEdges, columnEdges, box) {
  const { width, height, clientWidth, clientHeight } = context.canvas;
  const sheet = new OffscreenCanvas(width, height);
  const own = contextOf(sheet);
  own.setTransform(context.getTransform());
  own.imageSmoothingEnabled = false;
  own.drawImage(mask(table, rowEdges, columnEdges), ...box);
  own.globalCompositeOperation = "source-in";
  own.fillStyle = /** @type {CanvasPattern} */ (own.createPattern(hatchTile(), "repeat"));
  own.fillRect(0, 0, clientWidth, clientHeight);
  context.drawImage(sheet, 0, 0, clientWidth, clientHeight);
}
