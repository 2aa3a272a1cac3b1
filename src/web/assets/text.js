// Values in words.

/** @import {ArcName, FlowSpec, Hop, PlanSpec, Stamp} from "./types.js" */

/**
 * @param {number} number
 * @param {string} noun
 */
export function count(number, noun) {
  return `${number.toLocaleString()} ${noun}${number === 1 ? "" : "s"}`;
}

/** @param {number} ratio */
export function percent(ratio) {
  const whole = Math.round(ratio * 100);
  // A little must not read as none, nor nearly full as full, nor an overload as full.
  if (whole === 0 && ratio > 0) return "<1%";
  if (whole === 100 && Math.abs(ratio - 1) > 1e-9) return ratio < 1 ? ">99%" : ">100%";
  return `${whole}%`;
}

/**
 * @param {number} bits
 * @param {number} [digits]
 */
export function bandwidth(bits, digits = 3) {
  const power = Math.max(0, Math.min(4, Math.floor(Math.log10(bits) / 3)));
  return `${Number((bits / 1000 ** power).toPrecision(digits))}${["", "k", "M", "G", "T"][power]}`;
}

/** @param {Hop[]} hops */
export function path(hops) {
  return hops.map((hop) => (typeof hop === "string" ? `${hop} → ` : `[${hop.via}] `)).join("").slice(0, -3);
}

/** @param {ArcName} arc */
export function direction({ from, to }) {
  return `${from} → ${to}`;
}

/** @param {string} keyword Such as `rolled-back`. */
export function words(keyword) {
  return keyword.replaceAll("-", " ");
}

/**
 * The time, with the date unless it is today.
 * @param {string | Date} moment
 */
export function when(moment) {
  const date = new Date(moment);
  const isToday = date.toDateString() === new Date().toDateString();
  return date.toLocaleString(undefined, { hourCycle: "h23", ...(isToday ? { timeStyle: "medium" } : { dateStyle: "medium", timeStyle: "short" }) });
}

/** @param {Stamp} stamp */
export function origin({ author, created_at, comment }) {
  return `by ${author}, ${when(created_at)}${comment ? `: “${comment}”` : ""}`;
}

/**
 * What a flow asks for.
 * @param {FlowSpec} flow
 */
export function wish({ path: one, paths, backup, from, to, strategy, through, avoid, demand }) {
  return [
    strategy ? `${from} to ${to}, ${words(strategy)}` : (paths ?? [one ?? []]).map(path).join(" and "),
    through?.length && `through ${through.join(", ")}`,
    avoid?.length && `avoiding ${avoid.join(", ")}`,
    backup && `backup ${path(backup)}`,
    typeof demand === "number" ? bandwidth(demand, 6) : demand,
  ].filter(Boolean).join(" · ");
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
  if (typeof value === "number" && value >= 1e6 && value < 1e12 && value % 1e6 === 0) return bandwidth(value, 6);
  const bare = typeof value === "string" && /^(?!(true|false|null)$)[a-z][\w.-]*$/i.test(value);
  return bare ? value : JSON.stringify(value);
}
