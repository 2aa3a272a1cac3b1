// Values in words.

/** @import {Hop, PlanSpec, Stamp} from "./types.js" */

/**
 * @param {number} number
 * @param {string} noun
 */
export function count(number, noun) {
  return `${number.toLocaleString()} ${noun}${number === 1 ? "" : "s"}`;
}

/** @param {number} ratio */
export function percent(ratio) {
  const tenths = Math.round(ratio * 1000);
  // Nearly perfect must not read as perfect.
  return `${(ratio < 1 ? Math.min(tenths, 999) : tenths) / 10}%`;
}

/** @param {number} bits */
export function bandwidth(bits) {
  const power = Math.max(0, Math.min(4, Math.floor(Math.log10(bits) / 3)));
  return `${Number((bits / 1000 ** power).toFixed(3))}${["", "k", "M", "G", "T"][power]}`;
}

/** @param {Hop[]} hops */
export function path(hops) {
  return hops.map((hop) => (typeof hop === "string" ? `${hop} → ` : `[${hop.via}] `)).join("").slice(0, -3);
}

/** @param {Stamp} stamp */
export function origin(stamp) {
  const when = new Date(stamp.created_at).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });
  return `by ${stamp.author}, ${when}`;
}

/**
 * A plan as YAML, with one flow to a line.
 * @param {PlanSpec} plan
 */
export function yaml({ flows, ...options }) {
  const lines = Object.entries(options).map(([key, value]) => `  ${key}: ${inline(value)}`);
  const listed = flows.map((flow) => `    - ${inline(flow)}`);
  return ["plan:", ...lines, flows.length ? "  flows:" : "  flows: []", ...listed, ""].join("\n");
}

/**
 * @param {unknown} value
 * @returns {string}
 */
function inline(value) {
  if (Array.isArray(value)) return `[${value.map(inline).join(", ")}]`;
  if (value && typeof value === "object") {
    return `{${Object.entries(value).map(([key, item]) => `${key}: ${inline(item)}`).join(", ")}}`;
  }
  if (typeof value === "number" && value >= 1e6 && value < 1e12 && value % 1e6 === 0) return bandwidth(value);
  const bare = typeof value === "string" && /^(?!(true|false|null)$)[a-z][\w.-]*$/i.test(value);
  return bare ? value : JSON.stringify(value);
}
