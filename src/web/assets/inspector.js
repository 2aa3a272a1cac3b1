// One link or router: what it carries, what its failure would do, and its drain.

/** @import {Child} from "./dom.js" */
/** @import {Arc, Graph} from "./graph.js" */
/** @import {Carried, Failure, Subject} from "./types.js" */

import { describe, read, request } from "./api.js";
import { button, byId, chip, element, figures, heading, isOutdated, muted, named, notice, section, toggle, update } from "./dom.js";
import { bar, busiest, loadTone, shift, shiftRow, shifts } from "./loads.js";
import { flowRow } from "./overview.js";
import { pathLines } from "./result.js";
import { proposeDrain } from "./review.js";
import { changed, on, open, state } from "./state.js";
import { steerFrom } from "./steer.js";
import { drainChip } from "./steps.js";
import { bandwidth, count, direction, origin, percent } from "./text.js";

const blank = () => ({
  /** @type {Carried | null} */
  carried: null,
  triesFailure: false,
  /** @type {Failure | null} */
  failure: null,
  /** @type {string | null} */
  error: null,
});

export let inspection = blank();
on("leave", () => { inspection = blank(); });

/**
 * @param {Subject} subject
 * @param {Promise<Partial<typeof inspection>>} answer
 */
async function learn(subject, answer) {
  const news = await answer.catch((error) => ({ error: describe(error), triesFailure: false }));
  if (subject === state.picked) inspection = { ...inspection, ...news };
  changed();
}

/** @param {Subject} subject */
function ask(subject) {
  void learn(subject, read("carried", { query: { [subject.kind]: subject.name } }).then((carried) => ({ carried })));
  if (inspection.triesFailure) void learn(subject, request("POST", "what-if", { body: JSON.stringify({ fail: [subject.name] }) }).then((failure) => ({ failure })));
}

function toggleFailure() {
  inspection = { ...inspection, triesFailure: !inspection.triesFailure, failure: null, error: null };
  changed();
}

/**
 * The flows that run over some link directions.
 * @param {Graph} graph
 * @param {Arc[]} arcs
 */
export function flowsOver(graph, arcs) {
  const wanted = new Set(arcs);
  return state.flows.filter((flow) => graph.along(flow.running).some((arc) => wanted.has(arc)));
}

/**
 * @param {Graph} graph
 * @param {Subject} subject
 * @param {Failure} failure
 * @returns {Child[]}
 */
function consequences(graph, subject, { utilization: before, scenarios: [scenario], loads }) {
  if (!scenario) return [];
  const touched = new Set(flowsOver(graph, graph.around(subject)).map((flow) => flow.name));
  const { utilization, lost_traffic: lost } = scenario;
  return [
    element("h3", "", "If it fails"),
    figures([
      utilization !== null && { name: "Busiest link", value: shift(before, utilization), tone: loadTone(utilization) },
      Boolean(loads) && { name: "Traffic lost", value: lost > 0 ? bandwidth(lost) : "none", tone: lost > 0 && "bad" },
    ]),
    muted(!loads && "There is no traffic matrix and no demand, so loads are not known."),
    section("Flows that move", scenario.flows.filter((flow) => touched.has(flow.name)), ({ name, paths }) =>
      element("div", "row", element("div", "", element("strong", "", name), ...pathLines("running", paths)), paths.length === 0 && chip("bad", "cut off"))),
    section("Busiest links, before and after", busiest(shifts(loads, graph)), shiftRow),
  ];
}

/**
 * @param {Graph} graph
 * @param {Subject} subject
 * @returns {Child[]}
 */
function inspect(graph, subject) {
  const { kind, name } = subject;
  const { carried, failure, triesFailure, error } = inspection;
  const link = kind === "link" ? graph.links.get(name) : undefined;
  const router = kind === "router" ? graph.routers.get(name) : undefined;
  const back = named("back", button("subtle back", () => open("network"), "← The whole network"));
  if (!link && !router) return [back, notice("warn", `The topology has no ${kind} ${name} any more.`)];
  const weights = graph.index(state.weights?.weights);
  const arcs = (link ?? router)?.arcs ?? [];
  const health = router && state.status?.routers.find((own) => own.name === name);
  const drain = state.status?.drains.find((own) => own.name === name);
  const every = (/** @type {"down" | "drained"} */ key) => arcs.length > 0 && arcs.every((arc) => weights.get(arc)?.[key]);
  const badge = health?.reachable === false ? chip("bad", "unreachable") : every("down") ? chip("bad", "down")
    : drain ? drainChip(drain) : every("drained") && chip("warn", "drained");
  const facts = [
    link ? "Link" : "Router",
    link?.capacity && bandwidth(link.capacity),
    link?.delay && `${link.delay} ms`,
    ...new Set(arcs.map((arc) => arc.wire.scope)),
    router?.managed === false && "not managed",
    health?.unsaved && "configuration not saved",
  ];
  /** @param {Arc} arc */
  const arcRow = (arc) => {
    const { running = null, wanted = null, load, utilization, interface: port, drifted } = weights.get(arc) ?? {};
    const cost = `cost ${running ?? "unknown"}${wanted !== null && wanted !== running ? `, plan ${wanted}` : ""}`;
    const detail = [port, cost, drifted && "drifted", load && bandwidth(load)].filter(Boolean).join(" · ");
    const cells = [
      element("span", "", link ? direction(arc) : `to ${arc.to}`, element("span", "muted line", detail)),
      utilization !== undefined && element("span", "bars", bar(utilization)),
      utilization !== undefined && element("span", "share", percent(utilization)),
    ];
    return button("row load", () => open("network", link ? { kind: "router", name: arc.from } : { kind: "link", name: arc.link }), ...cells);
  };
  return [
    back,
    heading(name, badge),
    muted(facts.filter(Boolean).join(" · ")),
    notice("bad", health?.reachable === false && health.last_error),
    notice("warn", drain && `Drain ${origin(drain)}`),
    element(
      "div",
      "buttons",
      router && named("steer-from", button("", () => steerFrom(name), "Steer from here")),
      named("what-if", toggle("", triesFailure, toggleFailure, "What if it fails?")),
      named("drain", button("", () => proposeDrain(name, Boolean(drain)), drain ? "Undrain…" : "Drain…")),
    ),
    notice("bad", error),
    ...(triesFailure && failure ? consequences(graph, subject, failure) : [
      link && section("Directions", arcs, arcRow),
      section("Flows that pass", flowsOver(graph, graph.around(subject)), flowRow),
      carried && section(`Carries ${bandwidth(carried.rate)}, of ${count(carried.pairs, "router pair")}`, carried.demands, ({ from, to, rate }) =>
        element("div", "row", element("span", "", `${from} to ${to}`), element("span", "share", bandwidth(rate)))),
      router && section("Links that leave it", arcs.toSorted((a, b) => (weights.get(b)?.utilization ?? 0) - (weights.get(a)?.utilization ?? 0)), arcRow),
    ]),
  ];
}

/** @param {Subject} subject */
export function drawInspector(subject) {
  const { graph, weights, status, flows } = state;
  if (isOutdated(byId("network", HTMLElement), [subject, weights, inspection.triesFailure])) ask(subject);
  update("inspector", [subject, graph, weights, status, flows, inspection], () => (graph ? inspect(graph, subject) : []));
}
