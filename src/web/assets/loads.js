// Utilisation: its colours, and lists of the busiest link directions.

/** @import {Child} from "./dom.js" */
/** @import {Graph} from "./graph.js" */
/** @import {ArcName, Load, Tone} from "./types.js" */
/** @typedef {ArcName & {before?: number, after?: number}} Shift */

import { element } from "./dom.js";
import { direction, percent } from "./text.js";

const MOST_LISTED = 5;

/** @param {number | null | undefined} utilization */
export function isOverloaded(utilization) {
  return (utilization ?? 0) > 1 + 1e-9;
}

/** @param {{load?: number, utilization?: number | null} | undefined} traffic */
export function band(traffic) {
  const utilization = traffic?.utilization;
  if (!traffic?.load && !utilization) return "idle";
  if (typeof utilization !== "number") return "carrying";
  if (isOverloaded(utilization)) return "over";
  return utilization > 0.8 ? "high" : utilization >= 0.5 ? "medium" : "low";
}

/**
 * @param {number | null | undefined} utilization
 * @returns {Tone | false}
 */
export function loadTone(utilization) {
  return isOverloaded(utilization) ? "bad" : (utilization ?? 0) > 0.8 && "warn";
}

/**
 * @param {number | null | undefined} before
 * @param {number} after
 */
export function shift(before, after) {
  return typeof before === "number" && percent(before) !== percent(after) ? `${percent(before)} → ${percent(after)}` : percent(after);
}

/**
 * Those that are busiest before, and those that are busiest after.
 * @param {Shift[]} shifts
 */
export function busiest(shifts) {
  /** @type {(key: "before" | "after") => Shift[]} */
  const top = (key) => shifts.filter((it) => it[key]).sort((a, b) => (b[key] ?? 0) - (a[key] ?? 0)).slice(0, MOST_LISTED);
  const peak = (/** @type {Shift} */ { before = 0, after = 0 }) => Math.max(before, after);
  return [...new Set([...top("before"), ...top("after")])].sort((a, b) => peak(b) - peak(a));
}

/**
 * @param {Load[] | undefined} loads
 * @param {Graph | null} graph
 * @returns {Shift[]}
 */
export function shifts(loads, graph) {
  return (loads ?? []).flatMap((load) => {
    const capacity = graph?.links.get(load.link)?.capacity;
    if (!capacity || load.utilization === null) return [];
    return { ...load, before: load.previous_load === null ? undefined : load.previous_load / capacity, after: load.utilization };
  });
}

/** @param {number} utilization */
export function bar(utilization) {
  const filled = element("span", band({ utilization }));
  filled.style.width = `${Math.min(100, 100 * utilization)}%`;
  return element("span", "bar", filled);
}

/**
 * The parts of a row: a bar for before, and one for after where that differs.
 * @param {Shift} load
 * @param {string} text
 * @returns {Child[]}
 */
export function loadCells(load, text) {
  const values = [...new Set([load.before, load.after].flatMap((value) => (value === undefined ? [] : Number(value.toFixed(6)))))];
  return [element("span", "", direction(load)), element("span", "bars", ...values.map(bar)), element("span", "share", text)];
}

/** @param {Shift} load */
export function shiftRow(load) {
  return element("div", "row load", ...loadCells(load, shift(load.before, load.after ?? 0)));
}
