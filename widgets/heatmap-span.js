// The visible stretch of one axis, in cells, and its place on the canvas, in CSS pixels.

const FEWEST_CELLS = 5;

export class Span {
  constructor(total) {
    this.total = total;
    this.offset = 0;
    this.pixels = 1;
    this.reset();
  }

  reset() {
    this.start = 0;
    this.length = this.total;
  }

  get cellSize() {
    return this.pixels / this.length;
  }

  toPixel(position) {
    return this.offset + (position - this.start) * this.cellSize;
  }

  contains(pixel) {
    return pixel >= this.offset && pixel < this.offset + this.pixels;
  }

  // The cell under a pixel, or the nearest visible one.
  cellAt(pixel) {
    const [first, end] = this.visible();
    return Math.max(first, Math.min(end - 1, Math.floor(this.start + (pixel - this.offset) / this.cellSize)));
  }

  visible() {
    return [Math.floor(this.start), Math.min(this.total, Math.ceil(this.start + this.length))];
  }

  // Edges that cut the visible cells into bins of at least one device pixel each.
  bins(pixelRatio) {
    const [first, end] = this.visible();
    const count = Math.max(1, Math.min(end - first, Math.floor(this.pixels * pixelRatio)));
    return Uint32Array.from({ length: count + 1 }, (_, bin) => first + Math.floor((bin * (end - first)) / count));
  }

  pan(pixels) {
    this.start = Math.max(0, Math.min(this.total - this.length, this.start - pixels / this.cellSize));
  }

  // The cell under `pixel` stays where it is.
  zoom(factor, pixel = this.offset + this.pixels / 2) {
    const anchor = this.start + (pixel - this.offset) / this.cellSize;
    this.length = Math.min(this.total, Math.max(FEWEST_CELLS, this.length / factor));
    this.pan(pixel - this.toPixel(anchor));
  }
}
