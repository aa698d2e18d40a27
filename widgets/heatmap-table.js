// The table behind the heatmap: its cells, their shades, and the order in which they are drawn.

// A shade of 0 is a missing cell; 1 to 255 run over the feature's mean ± this many SDs.
const SHADED_SDS = 2;
const MIDDLE_SHADE = 128;

// Buffers arrive as DataViews that may start at any byte, and a typed array must be aligned.
function typed(Type, { buffer, byteOffset, byteLength }) {
  if (byteOffset % Type.BYTES_PER_ELEMENT) return new Type(buffer.slice(byteOffset, byteOffset + byteLength));
  return new Type(buffer, byteOffset, byteLength / Type.BYTES_PER_ELEMENT);
}

function shadesOf(values, width) {
  let positive = true;
  for (let cell = 0; cell < values.length && positive; cell++) positive = !(values[cell] <= 0);
  // Read as an integer, a positive float rises almost exactly with its log, at no cost.
  const levels = positive ? new Int32Array(values.buffer, values.byteOffset, values.length) : values;
  const [seen, sum, squares] = [0, 0, 0].map(() => new Float64Array(width));
  for (let start = 0; start < values.length; start += width) {
    for (let column = 0, cell = start; column < width; column++, cell++) {
      if (Number.isNaN(values[cell])) continue;
      seen[column]++;
      sum[column] += levels[cell];
      squares[column] += levels[cell] * levels[cell];
    }
  }
  const mean = sum.map((total, column) => total / seen[column]);
  const gain = squares.map((total, column) => {
    const variance = total / seen[column] - mean[column] ** 2;
    return variance > 0 ? 127 / (SHADED_SDS * Math.sqrt(variance)) : 0;
  });
  const shades = new Uint8Array(values.length);
  for (let start = 0; start < values.length; start += width) {
    for (let column = 0, cell = start; column < width; column++, cell++) {
      if (Number.isNaN(values[cell])) continue;
      const shade = MIDDLE_SHADE + (levels[cell] - mean[column]) * gain[column];
      shades[cell] = shade > 255 ? 255 : shade >= 1 ? shade : 1;
    }
  }
  return shades;
}

// One edge of the table. `order` maps a drawn position to a position in the table; the rest is in table order.
function edge(names, labels) {
  return { names, labels, missing: new Float64Array(names.length), selected: new Uint8Array(names.length), order: null };
}

export class HeatmapTable {
  // `gapBits` has one bit per cell, set where it is missing.
  constructor({ samples, features, sampleLabels, featureLabels }, gapBits, unmeasuredBits) {
    const [bits, width] = [typed(Uint8Array, gapBits), features.length];
    const [shades, gapsByColumn] = [new Uint8Array(samples.length * width), new Float64Array(width)];
    Object.assign(this, { rows: edge(samples, sampleLabels), columns: edge(features, featureLabels), shades, missingCells: 0, hasSelection: false });
    this.unmeasured = typed(Uint8Array, unmeasuredBits);
    this.unmeasuredCells = 0;
    for (let cell = 0; cell < 8 * this.unmeasured.length; cell++) this.unmeasuredCells += this.isUnmeasured(cell);
    for (let row = 0, cell = 0; row < samples.length; row++) {
      let gaps = 0;
      for (let column = 0; column < width; column++, cell++) {
        const gap = (bits[cell >> 3] >> (cell & 7)) & 1;
        shades[cell] = (1 - gap) * MIDDLE_SHADE;
        gaps += gap;
        gapsByColumn[column] += gap;
      }
      this.rows.missing[row] = gaps / width;
      this.missingCells += gaps;
    }
    this.columns.missing = gapsByColumn.map((gaps) => gaps / samples.length);
  }

  isUnmeasured(cell) {
    return (this.unmeasured[cell >> 3] >> (cell & 7)) & 1;
  }

  // A large table's values arrive after its first picture.
  setValues(values) {
    if (!values.byteLength) return;
    this.values = typed(Float32Array, values);
    this.shades = shadesOf(this.values, this.columns.names.length);
  }

  arrange({ rows, columns }) {
    this.rows.order = typed(Uint32Array, rows);
    this.columns.order = typed(Uint32Array, columns);
  }

  select({ samples, features }) {
    this.hasSelection = samples.length > 0 && features.length > 0;
    for (const [side, positions] of [[this.rows, samples], [this.columns, features]]) {
      side.selected.fill(0);
      for (const position of positions) side.selected[position] = 1;
    }
  }

  describe(row, column) {
    const cell = row * this.columns.names.length + column;
    if (this.isUnmeasured(cell)) return "never measured";
    if (this.shades[cell] === 0) return "missing";
    return this.values ? String(Number(this.values[cell].toPrecision(6))) : "observed";
  }
}
