// Compares and merges plans, flow by flow.

/** @import {Diff, FlowSpec, Hop, PlanSpec} from "./types.js" */

/** @type {PlanSpec} */
export const NO_PLAN = { flows: [] };

/**
 * @param {unknown} a
 * @param {unknown} b
 */
function isSame(a, b) {
  /** @type {(key: string, value: unknown) => unknown} */
  const ordered = (_, value) =>
    (value && typeof value === "object" && !Array.isArray(value) ? Object.fromEntries(Object.entries(value).sort(([x], [y]) => x.localeCompare(y))) : value);
  return a === b || JSON.stringify(a, ordered) === JSON.stringify(b, ordered);
}

/** @param {PlanSpec | undefined} plan */
export function byName(plan) {
  return new Map(plan?.flows.map((flow) => [flow.name, flow]));
}

/**
 * @param {PlanSpec} old
 * @param {PlanSpec} plan
 * @returns {Diff}
 */
export function compare(old, plan) {
  const [before, after] = [byName(old), byName(plan)];
  return {
    added: [...after.keys()].filter((name) => !before.has(name)),
    changed: [...after.keys()].filter((name) => before.has(name) && !isSame(before.get(name), after.get(name))),
    removed: [...before.keys()].filter((name) => !after.has(name)),
  };
}

/**
 * The keys, other than `flows`, that differ.
 * @param {PlanSpec} old
 * @param {PlanSpec} plan
 */
export function changedOptions(old, plan) {
  return Object.keys({ ...old, ...plan }).filter((key) => key !== "flows" && !isSame(old[key], plan[key]));
}

/**
 * The flows and options that differ.
 * @param {PlanSpec} old
 * @param {PlanSpec} plan
 */
export function touched(old, plan) {
  return [...Object.values(compare(old, plan)).flat(), ...changedOptions(old, plan)];
}

/**
 * Makes in `theirs` the changes that lead from `base` to `mine`.
 * @param {PlanSpec} base
 * @param {PlanSpec} mine
 * @param {PlanSpec} theirs
 * @returns {PlanSpec}
 */
export function merge(base, mine, theirs) {
  const [{ added, changed, removed }, own, flows] = [compare(base, mine), byName(mine), byName(theirs)];
  for (const name of removed) flows.delete(name);
  for (const name of [...added, ...changed]) flows.set(name, own.get(name) ?? { name });
  return pruned({ ...theirs, ...Object.fromEntries(changedOptions(base, mine).map((key) => [key, mine[key]])), flows: [...flows.values()] });
}

/**
 * Puts a flow in the place of the one that has a name, or last. Without a flow, it removes that one.
 * @param {PlanSpec} plan
 * @param {string} name
 * @param {FlowSpec | undefined} flow
 * @returns {PlanSpec}
 */
export function withFlow(plan, name, flow) {
  const index = plan.flows.findIndex((own) => own.name === name);
  return { ...plan, flows: plan.flows.toSpliced(index < 0 ? plan.flows.length : index, 1, ...(flow ? [pruned(flow)] : [])) };
}

/**
 * Leaves out the keys that have no value.
 * @template {object} Value
 * @param {Value} value
 */
export function pruned(value) {
  return /** @type {Value} */ (Object.fromEntries(Object.entries(value).filter(([, item]) => item !== undefined)));
}

/**
 * @param {FlowSpec} flow
 * @returns {Hop[][]}
 */
export function writtenPaths({ path, paths }) {
  return paths ?? (path ? [path] : []);
}

/** @param {FlowSpec} flow */
export function endsOf(flow) {
  const [path] = writtenPaths(flow);
  return { from: flow.from ?? String(path?.[0]), to: flow.to ?? String(path?.at(-1)) };
}
