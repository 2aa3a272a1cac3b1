// Places labels so that none covers another. One that finds no room waits for a closer view.

/** @import {Point} from "./types.js" */
/** @typedef {{left: number, top: number, right: number, bottom: number}} Box */
/** @typedef {Point & {text: string, kind: string, width: number}} Label */

export const LABEL_HEIGHT = 18;
const CELL = 64;
/** Room around the text of a badge. */
const PADDING = 12;

const ruler = new OffscreenCanvas(1, 1).getContext("2d");
/** @type {Map<string, number>} */
const widths = new Map();

/** @param {string} text */
function measure(text) {
  if (widths.size === 0 && ruler) ruler.font = `600 12px ${getComputedStyle(document.body).fontFamily}`;
  if (!widths.has(text)) widths.set(text, ruler?.measureText(text).width ?? 8 * text.length);
  return widths.get(text) ?? 0;
}

/** Boxes, filed under the squares of a grid that they touch. */
class Grid {
  /** @type {Map<number, Box[]>} */
  #cells = new Map();

  /** @param {Box} box */
  *#squares({ left, top, right, bottom }) {
    for (let x = Math.floor(left / CELL); x <= right / CELL; x++) {
      for (let y = Math.floor(top / CELL); y <= bottom / CELL; y++) yield x * 4096 + y;
    }
  }

  /** @param {Box} box */
  add(box) {
    for (const square of this.#squares(box)) {
      if (!this.#cells.get(square)?.push(box)) this.#cells.set(square, [box]);
    }
  }

  /** @param {Box} box */
  isFree(box) {
    /** @type {(other: Box) => boolean} */
    const meets = (other) => other.left < box.right && box.left < other.right && other.top < box.bottom && box.top < other.bottom;
    return ![...this.#squares(box)].some((square) => this.#cells.get(square)?.some(meets));
  }
}

/**
 * @param {Point} centre
 * @param {number} width
 * @param {number} height
 * @returns {Box}
 */
function around({ x, y }, width, height) {
  return { left: x - width / 2, top: y - height / 2, right: x + width / 2, bottom: y + height / 2 };
}

export class Labels {
  /** @type {Label[]} */
  placed = [];
  #labels = new Grid();
  #dots = new Grid();
  #view;

  /** @param {{width: number, height: number}} view */
  constructor(view) {
    this.#view = view;
  }

  /** @param {Box} box No label may go there. */
  reserve(box) {
    this.#labels.add(box);
  }

  /**
   * @param {Point} centre
   * @param {number} radius
   */
  keepClear(centre, radius) {
    this.#dots.add(around(centre, 2 * radius, 2 * radius));
  }

  /**
   * Takes the first free one of some places, so the labels that matter most must come first.
   * @param {string} text
   * @param {string} kind Its classes.
   * @param {(width: number) => Point[]} places
   * @param {{air?: number, insists?: boolean}} [manner] `air` is kept free around it. One that insists may cover a router.
   */
  place(text, kind, places, { air = 0, insists = false } = {}) {
    const width = measure(text) + (kind.includes("badge") ? PADDING : 2);
    const isFree = (/** @type {Point} */ centre) => {
      const { left, top, right, bottom } = around(centre, width, LABEL_HEIGHT);
      return left >= 0 && top >= 0 && right <= this.#view.width && bottom <= this.#view.height
        && this.#labels.isFree(around(centre, width + 2 * air, LABEL_HEIGHT + 2 * air));
    };
    const all = places(width);
    const centre = all.find((place) => isFree(place) && this.#dots.isFree(around(place, width, LABEL_HEIGHT - 6))) ?? (insists ? all.find(isFree) : undefined);
    if (!centre) return;
    this.#labels.add(around(centre, width, LABEL_HEIGHT));
    this.placed.push({ ...centre, text, kind, width });
  }
}
