// The Network tab: what runs, with what the plan wants beside it.

/** @import {Child} from "./dom.js" */
/** @import {RunningFlow, Status, Tone} from "./types.js" */

import { button, byId, chip, element, figures, heading, muted, named, notice, rows, section, toggle, update } from "./dom.js";
import { busiest, loadCells, loadTone } from "./loads.js";
import { pathLines } from "./result.js";
import { proposeRestore } from "./review.js";
import { changed, isRead, open, state } from "./state.js";
import { removeFlow, steerFlow } from "./steer.js";
import { changeRow, drainChip, isMoving, standingRow } from "./steps.js";
import { count, origin, percent, words } from "./text.js";

/** @type {Record<RunningFlow["state"], Tone>} The worst first. */
const FLOW_TONES = { "off-path": "bad", degraded: "warn", unknown: "quiet", "on-path": "good" };

const filter = byId("flow-filter", HTMLInputElement);
filter.addEventListener("input", changed);

/** The costs that the plan wants and the routers do not have. A drain is not the plan's to undo. */
function lacking() {
  return (state.weights?.weights ?? []).flatMap(({ wanted, running, drained, ...arc }) =>
    (wanted === null || running === null || wanted === running || drained ? [] : { ...arc, previous: running, cost: wanted }));
}

/**
 * @param {Status} status
 * @returns {Child[]}
 */
function summary({ flows, routers, running_utilization: utilization, rollout, withheld, mode }) {
  const { plan } = state;
  const total = flows ? flows.on_path + flows.off_path + flows.degraded + flows.unknown : 0;
  const reached = routers.filter((router) => router.reachable).length;
  const planned = undrainedPlan()?.summary.utilization;
  const isUnderWay = rollout && (isMoving(rollout) || rollout.state === "awaiting-approval");
  const lacks = mode !== "off" && !isUnderWay && (lacking().length > 0 || Boolean(flows?.off_path));
  const isSolved = ["perfect", "minimal"].includes(plan?.status ?? "");
  return [
    heading(isRead() ? "Running now" : "As declared", null),
    muted(plan && `Against plan ${plan.id}, ${origin(plan)}`),
    figures([
      flows && total > 0 && isRead() && {
        name: "Flows on path",
        value: `${flows.on_path.toLocaleString()} of ${total.toLocaleString()}`,
        remark: flows.unknown > 0 && `${flows.unknown.toLocaleString()} unknown`,
        tone: flows.off_path > 0 ? "bad" : flows.degraded > 0 && "warn",
      },
      utilization !== null && {
        name: "Busiest link",
        value: percent(utilization),
        remark: planned !== undefined && percent(planned) !== percent(utilization) && `plan: ${percent(planned)}`,
        tone: loadTone(utilization),
      },
      routers.length > 0 && { name: "Reachable", value: `${reached} of ${routers.length}`, tone: reached < routers.length && "bad" },
    ]),
    notice("quiet", !isRead() && "No router has been read, so all here follows from the declared costs."),
    notice("quiet", !plan && "There is no plan yet, so no cost has been changed. Make one under Steer."),
    plan && !isSolved && notice("bad", `Plan ${plan.id} has no weights on this topology: ${words(plan.status)}.\n\n${plan.explanation ?? plan.conflict?.explanation ?? ""}`),
    plan && isSolved && lacks && element(
      "div",
      "notice warn",
      element("p", "", `The network does not run as plan ${plan.id} wants.${withheld ? ` Rollout ${withheld.rollout_id} was undone, and is not tried again by itself.` : ""}`),
      element("div", "buttons", named("again", button("", () => proposeRestore(plan), "Roll it out again…")), button("", () => open("history"), "Restore an earlier plan")),
    ),
  ];
}

/**
 * @param {Status} status
 * @returns {Child[]}
 */
function faults({ routers, files, discovery_error: discovery, ospfv3, part_way: partWay, drains, config_error: configuration }) {
  const all = [
    ...routers.filter((router) => router.reachable === false).map((router) => [`${router.name} is unreachable`, router.last_error]),
    ...files.map((file) => [`${file.path} is not in force`, file.error]),
    ["The configuration file is not in force", configuration],
    ["Discovery failed", discovery],
    ["OSPFv3 is out of step", ospfv3?.error],
  ].filter(([, cause]) => cause);
  return [
    section("Faults", all, ([subject, cause]) => element("div", "row", element("div", "", element("strong", "", subject), muted(cause)))),
    section("Costs that stand part-way", partWay, standingRow),
    section("Costs that someone else changed", routers.flatMap((router) => router.drift), (cost) => changeRow({ ...cost, previous: cost.expected, cost: cost.running })),
    section("Drains", drains, (drain) => {
      const kind = state.graph?.links.has(drain.name) ? "link" : "router";
      return button("row", () => open("network", { kind, name: drain.name }), element("span", "", element("strong", "", drain.name), element("span", "muted line", origin(drain))), drainChip(drain));
    }),
  ];
}

/** @param {RunningFlow} flow */
export function flowRow({ name, state: how, running, designated, reason, evidence }) {
  const isPicked = state.picked?.kind === "flow" && state.picked.name === name;
  const differs = how === "off-path" || how === "degraded";
  const most = isPicked ? Infinity : 1;
  const row = toggle(
    `row flow ${how}`,
    isPicked,
    () => open("network", isPicked ? null : { kind: "flow", name }),
    element("strong", "", name),
    chip(FLOW_TONES[how], words(how)),
    ...pathLines(differs ? "astray" : "running", running.slice(0, most), differs ? "runs" : undefined),
    running.length > most && element("span", "muted line", `and ${count(running.length - most, "more path")}`),
    ...(differs ? pathLines("wanted", designated.slice(0, most), "plan") : []),
    reason && element("span", "muted line", reason),
  );
  const basis = evidence === "route-tables" ? "Read from the routers' route tables." : "Computed from the costs. No route table confirms it.";
  const actions = element("div", "buttons", named("steer-flow", button("", () => steerFlow(name), "Steer")), named("remove-flow", button("", () => removeFlow(name), "Remove…")));
  return element("div", "", row, isPicked && element("div", "unfolded", muted(basis), actions));
}

/** @returns {Child[]} */
function loads() {
  const planned = state.graph?.index(undrainedPlan()?.loads);
  const shifts = (state.weights?.weights ?? []).map((weight) => {
    const arc = state.graph?.arc(weight);
    return { ...weight, before: weight.utilization, after: (arc && planned?.get(arc)?.utilization) ?? undefined };
  });
  return [
    section("Busiest links", busiest(shifts), (load) => {
      const [now, wanted] = [load.before, load.after].map((value) => (value === undefined ? undefined : percent(value)));
      const text = `${now ?? "unknown"}${wanted && wanted !== now ? `, plan ${wanted}` : ""}`;
      return button("row load", () => open("network", { kind: "link", name: load.link }), ...loadCells(load, text));
    }),
    section("Costs that the plan wants changed", lacking(), (change) => changeRow(change)),
  ];
}

export function drawOverview() {
  const { status, flows, plan, weights, picked } = state;
  if (!status) return;
  update("summary", [status, plan, weights], () => summary(status));
  update("faults", [status], () => faults(status));
  const total = plan?.plan.flows.length ?? 0;
  byId("flows-head", HTMLElement).hidden = total === 0;
  filter.hidden = flows.length <= 12 && !filter.value;
  update("flows-title", [flows, total], () => [flows.length < total ? `${count(flows.length, "flow")} listed, of ${total.toLocaleString()}` : "Flows"]);
  update("flows", [flows, picked, filter.value], () => {
    const order = Object.keys(FLOW_TONES);
    const listed = flows.filter(({ name }) => name.toLowerCase().includes(filter.value.toLowerCase())).sort((a, b) => order.indexOf(a.state) - order.indexOf(b.state));
    // One that was picked by its name must show, however long the list is.
    const far = listed.findIndex(({ name }) => name === picked?.name);
    return [rows(far >= 100 ? [...listed.splice(far, 1), ...listed] : listed, flowRow)];
  });
  update("loads", [weights, plan, state.graph], loads);
}

/** The plan, unless there are drains: its loads may date from before them. */
function undrainedPlan() {
  return state.status?.drains.length ? undefined : state.plan;
}
