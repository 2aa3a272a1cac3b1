// Describes what a change would do: for a preview, an approval and the history alike.

/** @import {Child} from "./dom.js" */
/** @import {Diff, Hop, Moved, PlanSpec, Result, Step, Summary, Tone} from "./types.js" */

import { chip, element, figures, folded, muted, notice, rows, section } from "./dom.js";
import { busiest, isOverloaded, loadTone, shift, shiftRow, shifts } from "./loads.js";
import { byName, changedOptions } from "./plans.js";
import { state } from "./state.js";
import { changeRow, stepList } from "./steps.js";
import { count, path, percent, wish, words } from "./text.js";

/** @type {Record<string, [Tone, string]>} */
const STATUSES = {
  perfect: ["good", ""],
  minimal: ["good", "Some flows get extra paths, which no weights could remove."],
  conflict: ["bad", ""],
  "does-not-fit": ["bad", "No weights were found within the range, bounds and pins."],
  "over-limit": ["bad", "No weights were found within the plan's limits."],
};

/**
 * @param {string} kind `running`, `astray`, `wanted` or `extra`: the line that the map draws for it.
 * @param {Hop[][]} paths
 * @param {string} [title]
 */
export function pathLines(kind, paths, title) {
  return paths.map((hops, index) => element("span", `path ${kind}`, title && element("span", "muted", index === 0 ? title : "and"), element("span", "", path(hops))));
}

/**
 * The flows and options by which a plan differs. What goes comes first.
 * @param {Diff} diff
 * @param {PlanSpec} [old]
 * @param {PlanSpec} [plan]
 */
export function diffList({ added, changed, removed }, old, plan) {
  const [before, after] = [byName(old), byName(plan)];
  /** @type {(names: string[], tone: Tone, verb: string) => (() => Child)[]} */
  const flows = (names, tone, verb) => names.map((name) => () => {
    const [was, is] = [before.get(name), after.get(name)];
    const text = element("div", "", element("strong", "", name), muted(is && wish(is)), muted(was && `was ${wish(was)}`));
    return element("div", `row ${verb}`, text, chip(tone, verb));
  });
  const options = (old && plan ? changedOptions(old, plan) : []).map((key) => () =>
    element("div", "row", element("div", "", element("strong", "", key), muted(`${old?.[key] ?? "default"} → ${plan?.[key] ?? "default"}`)), chip("change", "changed")));
  const all = [...flows(removed, "bad", "removed"), ...flows(added, "good", "added"), ...flows(changed, "change", "changed"), ...options];
  return all.length > 0 ? element("div", "diff", rows(all, (draw) => draw())) : muted("No flow is added, changed or removed.");
}

/** @param {Diff | undefined} diff */
export function lossNotice(diff) {
  return notice("bad", Boolean(diff?.removed.length) && `This removes ${count(diff?.removed.length ?? 0, "flow")} from the plan.`);
}

/** @param {Summary} summary */
export function summaryFigures(summary) {
  const { changes, moved_pairs: pairs, moved_traffic: traffic, utilization, peak_utilization: peak, failure_utilization: failure } = summary;
  const isWorseOnTheWay = (peak ?? 0) > Math.max(utilization ?? 0, summary.previous_utilization ?? 0) + 1e-9;
  return figures([
    changes !== undefined && { name: "Costs that change", value: changes.toLocaleString() },
    utilization !== undefined && {
      name: "Busiest link",
      value: shift(summary.previous_utilization, utilization),
      remark: isWorseOnTheWay && `${percent(peak ?? 0)} between steps`,
      tone: isWorseOnTheWay && isOverloaded(peak) ? "bad" : loadTone(utilization),
    },
    pairs !== undefined && {
      name: "Other pairs that move",
      value: pairs.toLocaleString(),
      remark: summary.moved_pairs_bound !== undefined && `at least ${summary.moved_pairs_bound.toLocaleString()} must`,
    },
    traffic !== undefined && {
      name: "Traffic that moves",
      value: percent(traffic),
      remark: summary.moved_traffic_bound !== undefined && `at least ${percent(summary.moved_traffic_bound)} must`,
    },
    failure !== undefined && { name: "After the worst failure", value: shift(summary.previous_failure_utilization, failure), tone: loadTone(failure) },
  ]);
}

/**
 * @param {string} id
 * @param {Moved[] | undefined} moved
 * @param {Summary} summary
 */
export function movedList(id, moved, { moved_pairs: pairs = 0 }) {
  if (!moved?.length) return null;
  return folded(id, pairs > moved.length ? `The first ${moved.length} other pairs that move` : "The other pairs that move", rows(moved, ({ before, after }) =>
    element("div", "row", element("div", "", path(after), muted(`was ${path(before)}`)))));
}

/** @param {{name: string, reason: string}[] | undefined} flows */
export function leftOut(flows) {
  return section("Flows that are left out", flows, ({ name, reason }) => element("div", "row", element("div", "", element("strong", "", name), muted(reason))));
}

/**
 * The status, with all that stands against the change.
 * @param {Result} result
 * @returns {Child[]}
 */
export function verdict(result) {
  const [tone, meaning] = STATUSES[result.status] ?? ["bad", ""];
  const { conflict, cut_off: cutOff } = result;
  return [
    element("div", "heading", element("h3", "", "Preview"), chip(tone === "good" && result.degraded?.length ? "warn" : tone, words(result.status) + (result.degraded?.length ? ", with flows left out" : ""))),
    muted(meaning),
    notice("bad", result.explanation),
    conflict && notice(result.repair?.applied ? "warn" : "bad", `These flows cannot all hold: ${conflict.flows.join(", ")}.`),
    lossNotice(result.diff),
    notice("bad", Boolean(cutOff?.length) && `There is no other way to ${cutOff?.join(", ")}, so that traffic stays.`),
  ];
}

/**
 * What a result's weights do to the network, and the steps to them.
 * @param {string} id
 * @param {Result} result
 * @returns {Child[]}
 */
export function effects(id, result) {
  return [
    section("Why", result.conflict?.explanation.split("\n"), (line) => element("div", "row", line)),
    summaryFigures(result.summary),
    notice("warn", result.warnings?.join("\n")),
    notice("quiet", result.needs_approval && `It will wait for approval: ${result.needs_approval}`),
    result.repair?.applied && section("Replaced by the repair", result.repair.flows, ({ name, paths }) =>
      element("div", "row", element("div", "", element("strong", "", name), ...pathLines("wanted", paths)))),
    leftOut(result.degraded),
    section("Extra paths", result.flows.filter((flow) => flow.extra_paths.length > 0 && !result.degraded?.some(({ name }) => name === flow.name)), ({ name, extra_paths: extra, forced_by: others }) =>
      element("div", "row", element("div", "", element("strong", "", name), ...pathLines("extra", extra), muted(others.length > 0 && `Forced by ${others.join(", ")}`)))),
    section("Busiest links, before and after", busiest(shifts(result.loads, state.graph)), shiftRow),
    steps(id, result),
    movedList(`${id}-moved`, result.moved, result.summary),
  ];
}

/**
 * @param {string} id
 * @param {Result} result
 */
function steps(id, result) {
  if (!result.steps?.length) return section("Costs that change", result.weights.filter(({ cost, previous }) => cost !== previous), (change) => changeRow(change));
  const costs = new Map(result.weights.map(({ link, from, previous }) => [JSON.stringify([link, from]), previous ?? null]));
  /** @type {Step[]} */
  const listed = result.steps.map((changes, index) => ({
    sent: result.commands?.[index] ?? [],
    changes: changes.map((change) => {
      const key = JSON.stringify([change.link, change.from]);
      const previous = costs.get(key) ?? null;
      costs.set(key, change.cost);
      return { ...change, previous };
    }),
  }));
  return element("section", "", element("h3", "", count(listed.length, "step")), stepList(`${id}-step`, listed));
}
