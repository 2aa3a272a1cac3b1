// Describes the result of a solve: the current plan's, or a preview's.

/** @import {Child} from "./dom.js" */
/** @import {Pick} from "./map.js" */
/** @import {Flow, Result, Tone} from "./types.js" */

import { button, chip, element, fill, notice, rows, section } from "./dom.js";
import * as map from "./map.js";
import { changeRow } from "./steps.js";
import { bandwidth, count, path, percent } from "./text.js";

/** @type {Record<string, [Tone, string]>} */
const STATUSES = {
  perfect: ["good", "Each flow has exactly its designated paths."],
  minimal: ["good", "Each flow has its designated paths. No weights could remove the extra ones."],
  conflict: ["bad", "No weights can make all of these paths the shortest."],
  "does-not-fit": ["bad", "No weights were found within the range, bounds and pins."],
  "over-limit": ["bad", "No weights were found within the plan's limits."],
};

/**
 * The heading, figures and warnings.
 * @param {string} title
 * @param {Result} result
 * @param {string} [byline]
 * @returns {Child[]}
 */
export function verdict(title, result, byline) {
  const [tone, meaning] = STATUSES[result.status] ?? ["bad", ""];
  const repaired = result.repair?.applied;
  const conflict = result.conflict &&
    [`These flows cannot all hold: ${result.conflict.flows.join(", ")}.`, ...result.conflict.explanation.split("\n")].join("\n\n");
  return [
    element("div", "heading", element("h2", "", title), chip(tone, result.status.replaceAll("-", " "))),
    byline && element("p", "muted", byline),
    element("p", "muted", meaning),
    figures(result),
    notice("bad", result.explanation),
    notice(repaired ? "warn" : "bad", conflict),
    notice("warn", result.needs_approval && `It will wait for approval: ${result.needs_approval}`),
    ...(result.warnings ?? []).map((warning) => notice("warn", warning)),
    section("Degraded flows", result.degraded, ({ name, reason }) => element("div", "row", `${name}: ${reason}`)),
    section(repaired ? "Replaced by the repair" : "Suggested repair", result.repair?.flows, ({ name }) =>
      pickable({ kind: repaired ? "flow" : "suggested", name }, chip("quiet", "new path"), () => [])),
  ];
}

/** @param {Result} result */
function figures({ summary }) {
  /** @type {[string, number | undefined, (value: number) => string][]} */
  const all = [
    ["precision", summary.precision, percent],
    ["cost changes", summary.changes, (value) => value.toLocaleString()],
    ["other pairs move", summary.moved_pairs, (value) => value.toLocaleString()],
    ["peak load", summary.peak_utilization, percent],
  ];
  const tiles = all.flatMap(([name, value, format]) =>
    value === undefined ? [] : element("div", "", element("dt", "", name), element("dd", "", format(value))));
  return tiles.length > 0 && element("dl", "figures", ...tiles);
}

/**
 * The flows, with those that have extra paths first.
 * @param {Result} result
 */
export function flowList({ flows }) {
  if (flows.length === 0) return null;
  const sorted = [...flows.filter(hasExtraPaths), ...flows.filter((flow) => !hasExtraPaths(flow))];
  const list = element("div", "", rows(sorted, flowRow));
  const filter = element("input", "filter");
  Object.assign(filter, { type: "search", placeholder: "Find a flow", ariaLabel: "Find a flow" });
  filter.addEventListener("input", () => {
    unpick();
    fill(list, rows(sorted.filter((flow) => flow.name.toLowerCase().includes(filter.value.toLowerCase())), flowRow));
  });
  const title = element("h3", "", `${count(flows.length, "flow")} · pick one to see its paths`);
  return element("section", "", title, flows.length > 12 && filter, list);
}

/** @param {Flow} flow */
function hasExtraPaths(flow) {
  return flow.extra_paths.length > 0;
}

/** @param {Flow} flow */
function flowRow(flow) {
  const extra = Math.max(flow.extra_paths.length, flow.shortest_paths - flow.designated_paths);
  const badge = extra > 0 ? chip("warn", count(extra, "extra path")) : chip("quiet", count(flow.designated_paths, "path"));
  return pickable({ kind: "flow", name: flow.name }, badge, () => [
    ...flow.extra_paths.map((hops) => element("p", "path extra", path(hops))),
    flow.forced_by.length > 0 && element("p", "muted", `The extra paths are forced by ${flow.forced_by.join(", ")}.`),
    flow.bottleneck !== undefined && element("p", "muted", `Its narrowest link has ${bandwidth(flow.bottleneck)}.`),
  ]);
}

/**
 * A row that shows a flow on the map, and unfolds its paths.
 * @param {Pick} flow
 * @param {Child} badge
 * @param {() => Child[]} details
 */
function pickable(flow, badge, details) {
  const row = button("row pickable", toggle, element("span", "", flow.name), badge);
  row.ariaPressed = "false";
  function toggle() {
    const wasPicked = row.ariaPressed === "true";
    unpick();
    if (wasPicked) return;
    row.ariaPressed = "true";
    map.pick(flow);
    const paths = map.pathsOf(flow)?.map((text) => element("p", "path", text));
    row.after(element("div", "paths", ...(paths ?? [element("p", "muted", "The map does not hold this flow.")]), ...details()));
  }
  return row;
}

export function unpick() {
  map.pick(null);
  document.querySelector(".paths")?.remove();
  document.querySelector(".pickable[aria-pressed=true]")?.setAttribute("aria-pressed", "false");
}

/** @param {Result} result */
export function changeList({ weights }) {
  return section("Cost changes", weights.filter(({ cost, previous }) => cost !== previous), (change) => changeRow(change));
}

/** @param {Result} result */
export function movedList({ moved = [], summary }) {
  const title = `Other traffic that moves${(summary.moved_pairs ?? 0) > moved.length ? ` · the first ${moved.length}` : ""}`;
  return section(title, moved, ({ before, after }) =>
    element("div", "row", element("div", "", path(after), element("p", "muted", `was ${path(before)}`))));
}
