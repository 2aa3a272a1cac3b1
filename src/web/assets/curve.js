// A link direction on the screen: a quadratic curve, which is mostly straight.

/** @import {Point} from "./types.js" */

/** @param {Point} point */
export function spell({ x, y }) {
  return `${x.toFixed(1)} ${y.toFixed(1)}`;
}

export class Curve {
  /**
   * @param {Point} start
   * @param {Point} end
   * @param {number} bend How far its middle lies to the right of the straight line.
   */
  constructor(start, end, bend) {
    this.start = start;
    this.end = end;
    this.bend = bend;
    this.length = Math.max(1e-6, Math.hypot(end.x - start.x, end.y - start.y));
    this.heading = { x: (end.x - start.x) / this.length, y: (end.y - start.y) / this.length };
  }

  /**
   * @param {number} share Of the way, from 0 to 1.
   * @param {number} [aside] Pixels to the right.
   */
  at(share, aside = 0) {
    const [along, right] = [share * this.length, 4 * share * (1 - share) * this.bend + aside];
    const { start, heading } = this;
    return { x: start.x + heading.x * along - heading.y * right, y: start.y + heading.y * along + heading.x * right };
  }

  /**
   * Path data from the start up to a share of the way.
   * @param {number} share
   * @param {number} [aside]
   */
  trace(share, aside = 0) {
    const [from, to] = [spell(this.at(0, aside)), spell(this.at(share, aside))];
    return this.bend === 0 ? `M${from}L${to}` : `M${from}Q${spell(this.at(share / 2, aside + share * share * this.bend))} ${to}`;
  }

  /**
   * Path data of an arrowhead.
   * @param {number} tip A share of the way.
   * @param {number} size
   * @param {number} [aside]
   */
  arrow(tip, size, aside = 0) {
    const base = tip - (1.7 * size) / this.length;
    return `M${spell(this.at(tip, aside))}L${spell(this.at(base, aside + size))}L${spell(this.at(base, aside - size))}z`;
  }

  /** @param {Point} point */
  distance({ x, y }) {
    const along = ((x - this.start.x) * this.heading.x + (y - this.start.y) * this.heading.y) / this.length;
    const nearest = this.at(Math.max(0, Math.min(1, along)));
    return Math.hypot(nearest.x - x, nearest.y - y);
  }

  /** @param {{width: number, height: number}} view */
  mayCross({ width, height }) {
    const { start, end } = this;
    const reach = Math.abs(this.bend) + 20;
    return Math.max(start.x, end.x) > -reach && Math.min(start.x, end.x) < width + reach
      && Math.max(start.y, end.y) > -reach && Math.min(start.y, end.y) < height + reach;
  }
}
