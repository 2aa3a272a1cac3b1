// Pans and zooms a drawing.

/** Labels grow with the map up to this many pixels to a unit, and then keep their size. */
const FULL_SIZE = 1.1;
/** Below this, labels are specks. */
const SMALLEST_LEGIBLE = 0.4;
const CLOSEST = 12;

export class Viewport {
  #frame;
  /** @type {SVGSVGElement | null} */
  #svg = null;
  #scene = { width: 1, height: 1 };
  #centre = { x: 0, y: 0 };
  /** At 1, the whole scene just fits. */
  #zoom = 1;

  /** @param {HTMLElement} frame */
  constructor(frame) {
    this.#frame = frame;
    new ResizeObserver(() => this.#apply()).observe(frame);
    frame.addEventListener("wheel", (event) => {
      event.preventDefault();
      const pixels = event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? event.deltaY : 40 * event.deltaY;
      this.#zoomAt(event, Math.exp(-pixels / 400));
    }, { passive: false });
    frame.addEventListener("dblclick", (event) => this.#zoomAt(event, 2));
    frame.addEventListener("pointerdown", (event) => frame.setPointerCapture(event.pointerId));
    frame.addEventListener("pointermove", (event) => {
      if (!frame.hasPointerCapture(event.pointerId)) return;
      this.#centre.x -= event.movementX / this.#scale();
      this.#centre.y -= event.movementY / this.#scale();
      this.#apply();
    });
  }

  /**
   * Shows a drawing. The view stays where it is if the scene has the size of the last one.
   * @param {SVGSVGElement} svg
   */
  attach(svg) {
    const [width = 1, height = 1] = (svg.dataset["scene"] ?? "").split(" ").map(Number);
    const same = width === this.#scene.width && height === this.#scene.height;
    this.#svg = svg;
    this.#scene = { width, height };
    if (same) this.#apply();
    else this.fit();
  }

  fit() {
    this.#zoom = 1;
    this.#centre = { x: this.#scene.width / 2, y: this.#scene.height / 2 };
    this.#apply();
  }

  /** @param {number} factor */
  zoomBy(factor) {
    const closest = Math.max(1, (CLOSEST * this.#zoom) / this.#scale());
    this.#zoom = Math.max(1, Math.min(closest, this.#zoom * factor));
    this.#apply();
  }

  /**
   * Centres a point of the scene, close enough to read what is around it.
   * @param {number} x
   * @param {number} y
   */
  visit(x, y) {
    this.#centre = { x, y };
    this.zoomBy(Math.max(1, (2 * FULL_SIZE) / this.#scale()));
  }

  /** Pixels to a unit of the scene. */
  #scale() {
    const { clientWidth, clientHeight } = this.#frame;
    return this.#zoom * Math.min(clientWidth / this.#scene.width, clientHeight / this.#scene.height);
  }

  /**
   * Zooms, and keeps what is under the pointer there.
   * @param {MouseEvent} event
   * @param {number} factor
   */
  #zoomAt(event, factor) {
    const frame = this.#frame.getBoundingClientRect();
    const before = { ...this.#centre, scale: this.#scale() };
    this.zoomBy(factor);
    const shift = 1 / before.scale - 1 / this.#scale();
    this.#centre = {
      x: before.x + (event.clientX - frame.x - frame.width / 2) * shift,
      y: before.y + (event.clientY - frame.y - frame.height / 2) * shift,
    };
    this.#apply();
  }

  #apply() {
    const scale = this.#scale();
    if (!this.#svg || !(scale > 0)) return;
    const [width, height] = [this.#frame.clientWidth / scale, this.#frame.clientHeight / scale];
    const x = confine(this.#centre.x, width, this.#scene.width);
    const y = confine(this.#centre.y, height, this.#scene.height);
    this.#centre = { x, y };
    this.#svg.setAttribute("viewBox", `${x - width / 2} ${y - height / 2} ${width} ${height}`);
    const spread = Math.max(1, scale / FULL_SIZE);
    this.#svg.style.setProperty("--shrink", String(1 / spread));
    this.#svg.classList.toggle("distant", scale < SMALLEST_LEGIBLE && this.#scene.width > 2000);
    for (const level of [2, 4, 8]) this.#svg.classList.toggle(`reveal-${level}`, spread >= 0.99 * level);
  }
}

/**
 * The nearest centre at which a view of some length stays on the scene.
 * @param {number} centre
 * @param {number} view
 * @param {number} scene
 */
function confine(centre, view, scene) {
  const margin = Math.min(view, scene) / 2;
  return Math.max(margin, Math.min(scene - margin, centre));
}
