// Pans and zooms, by mouse, touch and keyboard.

/** @import {Point} from "./types.js" */

/** Pixels to a unit of the layout, at most. */
const CLOSEST = 14;
/** A press that moves less than this many pixels is a click. */
const SLIP = 5;
/** @type {Record<string, [number, number]>} */
const ARROWS = { ArrowLeft: [80, 0], ArrowRight: [-80, 0], ArrowUp: [0, 80], ArrowDown: [0, -80] };

/** @param {Point[]} points */
function box(points) {
  const [xs, ys] = [points.map(({ x }) => x), points.map(({ y }) => y)];
  /** @type {(values: number[], pick: (a: number, b: number) => number) => number} */
  const edge = (values, pick) => values.reduce((a, b) => pick(a, b), values[0] ?? 0);
  const [left, top] = [edge(xs, Math.min), edge(ys, Math.min)];
  const [width, height] = [edge(xs, Math.max) - left, edge(ys, Math.max) - top];
  return { x: left + width / 2, y: top + height / 2, width: Math.max(width, 1), height: Math.max(height, 1) };
}

export class Viewport {
  width = 0;
  height = 0;
  #frame;
  #moved;
  #scene = box([]);
  #centre = { x: 0, y: 0 };
  /** At 1, the whole scene just fits. */
  #zoom = 1;
  /** @type {Map<number, Point>} */
  #pointers = new Map();
  #travel = 0;

  /**
   * @param {HTMLElement} frame
   * @param {{moved: () => void, clicked: (at: Point, event: PointerEvent) => void, pointed: (at: Point | null) => void}} listener
   */
  constructor(frame, { moved, clicked, pointed }) {
    this.#frame = frame;
    this.#moved = moved;
    this.#measure();
    new ResizeObserver(() => {
      this.#measure();
      moved();
    }).observe(frame);
    frame.addEventListener("wheel", (event) => {
      event.preventDefault();
      const pixels = event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? event.deltaY : 40 * event.deltaY;
      this.zoomBy(Math.exp(-pixels / 400), this.#within(event));
    }, { passive: false });
    frame.addEventListener("pointerdown", (event) => {
      if (event.button !== 0) return;
      frame.setPointerCapture(event.pointerId);
      this.#travel = this.#pointers.size === 0 ? 0 : Infinity;
      this.#pointers.set(event.pointerId, this.#within(event));
    });
    frame.addEventListener("pointermove", (event) => {
      if (this.#pointers.has(event.pointerId)) this.#drag(event);
      else pointed(this.#within(event));
    });
    frame.addEventListener("pointerup", (event) => {
      if (this.#pointers.delete(event.pointerId) && this.#travel < SLIP) clicked(this.#within(event), event);
    });
    frame.addEventListener("pointercancel", (event) => this.#pointers.delete(event.pointerId));
    frame.addEventListener("pointerleave", () => pointed(null));
    frame.addEventListener("keydown", (event) => {
      const arrow = ARROWS[event.key];
      if (event.ctrlKey || event.metaKey || event.altKey) return;
      if (arrow) this.#pan(...arrow);
      else if (event.key === "+" || event.key === "=") this.zoomBy(1.6);
      else if (event.key === "-") this.zoomBy(1 / 1.6);
      else if (event.key === "0") this.fit();
      else return;
      event.preventDefault();
    });
  }

  /** Pixels to a unit of the layout. */
  get scale() {
    return this.#zoom * this.#fitting(this.#scene);
  }

  /** The area of the scene, in units of the layout. */
  get area() {
    return Math.max(this.#scene.width, 200) * Math.max(this.#scene.height, 200);
  }

  /** @param {Point[]} points All that there is. The view stays if they span what the last ones did. */
  hold(points) {
    const [before, scene] = [this.#scene, box(points)];
    this.#scene = scene;
    if (JSON.stringify(before) !== JSON.stringify(scene)) this.fit();
  }

  /** Gives the function from places of the layout to pixels. */
  projection() {
    const { scale } = this;
    const [left, top] = [this.width / 2 - this.#centre.x * scale, this.height / 2 - this.#centre.y * scale];
    return (/** @type {Point} */ { x, y }) => ({ x: left + x * scale, y: top + y * scale });
  }

  fit() {
    this.#look(this.#scene, 1);
  }

  /**
   * @param {number} factor
   * @param {Point} [pivot] The pixel that stays where it is.
   */
  zoomBy(factor, pivot = { x: this.width / 2, y: this.height / 2 }) {
    const zoom = this.#bounded(this.#zoom * factor);
    const shift = (1 - this.#zoom / zoom) / this.scale;
    this.#look({ x: this.#centre.x + (pivot.x - this.width / 2) * shift, y: this.#centre.y + (pivot.y - this.height / 2) * shift }, zoom);
  }

  /**
   * Brings points into view, at about a scale that can be read if they allow it. A view that will do is kept.
   * @param {Point[]} points
   * @param {number} readable
   */
  reveal(points, readable) {
    if (points.length === 0) return;
    const wanted = box(points);
    const scale = Math.min(0.85 * this.#fitting(wanted), Math.max(readable, this.scale));
    const isInside = points.map(this.projection()).every(({ x, y }) => x > 10 && y > 10 && x < this.width - 10 && y < this.height - 10);
    if (isInside && this.scale > 0.75 * scale) return;
    const zoom = this.#bounded(scale / this.#fitting(this.#scene));
    this.#look(zoom === 1 ? this.#scene : wanted, zoom);
  }

  #measure() {
    [this.width, this.height] = [this.#frame.clientWidth, this.#frame.clientHeight];
  }

  /** @param {{width: number, height: number}} size */
  #fitting({ width, height }) {
    const margin = Math.min(70, this.width / 11);
    return Math.max(1e-3, Math.min((this.width - 2 * margin) / width, (this.height - 64) / height, CLOSEST));
  }

  /** @param {number} zoom */
  #bounded(zoom) {
    return Math.max(1, Math.min(zoom, CLOSEST / this.#fitting(this.#scene)));
  }

  /** @param {MouseEvent} event */
  #within({ clientX, clientY }) {
    const { x, y } = this.#frame.getBoundingClientRect();
    return { x: clientX - x, y: clientY - y };
  }

  /** @param {PointerEvent} event */
  #drag(event) {
    const [from = { x: 0, y: 0 }, to] = [this.#pointers.get(event.pointerId), this.#within(event)];
    const other = [...this.#pointers].find(([id]) => id !== event.pointerId)?.[1];
    this.#pointers.set(event.pointerId, to);
    this.#travel += Math.hypot(to.x - from.x, to.y - from.y);
    if (other) this.zoomBy(Math.hypot(to.x - other.x, to.y - other.y) / Math.max(1, Math.hypot(from.x - other.x, from.y - other.y)), other);
    else if (this.#travel >= SLIP) this.#pan(to.x - from.x, to.y - from.y);
  }

  /**
   * @param {number} right
   * @param {number} down
   */
  #pan(right, down) {
    this.#look({ x: this.#centre.x - right / this.scale, y: this.#centre.y - down / this.scale }, this.#zoom);
  }

  /**
   * @param {Point} centre It is kept on the scene.
   * @param {number} zoom
   */
  #look({ x, y }, zoom) {
    const scene = this.#scene;
    /** @type {(value: number, middle: number, length: number) => number} */
    const confine = (value, middle, length) => Math.max(middle - length / 2, Math.min(middle + length / 2, value));
    this.#centre = { x: confine(x, scene.x, scene.width), y: confine(y, scene.y, scene.height) };
    this.#zoom = zoom;
    this.#moved();
  }
}
