// Decides what the map shows: the running network, unless a plan, a preview or a failure is being looked at.

/** @import {Arc, Graph, Router} from "./graph.js" */
/** @import {Hop, Load, Point, Result, Rollout, Subject} from "./types.js" */

import { draft } from "./draft.js";
import { ends } from "./graph.js";
import { history } from "./history.js";
import { flowsOver, inspection } from "./inspector.js";
import { byName, compare, NO_PLAN, writtenPaths } from "./plans.js";
import { review } from "./review.js";
import { isRead, state } from "./state.js";
import { steeredFlow, steeredPaths, steering, todaysPaths } from "./steer.js";
import { isMoving, toneOf } from "./steps.js";

/** @typedef {{cost?: number | null, load?: number, utilization?: number | null, down?: boolean, drained?: boolean, drifted?: boolean, change?: string}} ArcLook */

/**
 * @typedef {object} Scene
 * @property {Graph} graph
 * @property {string} title
 * @property {boolean} isImagined Whether it shows something other than what runs.
 * @property {string | null} other The name of what can be shown in place of the running network.
 * @property {"load" | "cost"} labels
 * @property {Map<Arc, ArcLook>} arcs
 * @property {{kind: string, name: string, arcs: Arc[]}[]} routes Drawn on top, and named in the legend.
 * @property {Map<Arc, string>} halos Bands under links, by tone.
 * @property {string[][]} keys The tone and meaning of those that the legend explains.
 * @property {Map<Router, {kind: string, text?: string}>} marks
 * @property {{arc: Arc, kind: string, text: string}[]} tags
 * @property {boolean} dims Whether all but the routes and halos fades.
 * @property {Point[]} focus What must be in view.
 */

/** More routes than this at once cannot be told apart. */
const MOST_ROUTES = 6;

/** What the user has chosen above the map. Null leaves it to the scene. */
export const choice = {
  /** @type {boolean | null} */
  showsOther: null,
  /** @type {"load" | "cost" | null} */
  labels: null,
};

/**
 * @param {Graph} graph
 * @returns {Scene}
 */
function running(graph) {
  /** @type {Scene} */
  const scene = {
    graph,
    title: isRead() ? "" : "No router has been read",
    isImagined: false,
    other: null,
    labels: choice.labels ?? (state.weights?.weights.some((weight) => weight.load) ? "load" : "cost"),
    arcs: new Map(),
    routes: [],
    halos: new Map(),
    keys: [],
    marks: new Map(),
    tags: [],
    dims: false,
    focus: [],
  };
  for (const [arc, { running: cost, wanted, load, utilization, down, drained, drifted }] of graph.index(state.weights?.weights)) {
    const differs = cost !== null && wanted !== null && cost !== wanted && !drained;
    scene.arcs.set(arc, { cost, load, utilization, down, drained, drifted, change: differs ? `${cost} → ${wanted}` : drifted && !drained ? `${cost} drifted` : undefined });
    if (down && arc === arc.wire.arcs[0]) scene.tags.push({ arc, kind: "bad", text: "down" });
  }
  for (const router of graph.routers.values()) {
    const isDrained = router.arcs.length > 1 && router.arcs.every((arc) => scene.arcs.get(arc)?.drained);
    if (isDrained) scene.marks.set(router, { kind: "hollow warn", text: "drained" });
  }
  for (const { name, reachable } of state.status?.routers ?? []) if (reachable === false) mark(scene, name, "bad", "unreachable");
  return scene;
}

/**
 * Marks a router or, failing that, a link.
 * @param {Scene} scene
 * @param {string} name
 * @param {string} kind
 * @param {string} text
 */
function mark({ graph, marks, tags }, name, kind, text) {
  const [router, arc] = [graph.routers.get(name), graph.links.get(name)?.arcs[0]];
  if (router) marks.set(router, { kind, text });
  else if (arc) tags.unshift({ arc, kind, text });
}

/**
 * @param {Scene} scene
 * @param {string} kind
 * @param {string} name
 * @param {Hop[][] | null | undefined} paths
 */
function route(scene, kind, name, paths) {
  const arcs = scene.graph.along(paths ?? []);
  if (arcs.length > 0) scene.routes.push({ kind, name, arcs });
  scene.focus = scene.focus.concat(ends(arcs));
}

/**
 * Marks paths so that their loads still show.
 * @param {Scene} scene
 * @param {string} tone
 * @param {string} name
 * @param {Hop[][]} paths
 */
function highlight(scene, tone, name, paths) {
  const arcs = scene.graph.along(paths).flatMap((arc) => arc.wire.arcs);
  for (const arc of arcs) scene.halos.set(arc, tone);
  if (arcs.length > 0) scene.keys.push([`halo ${tone}`, name]);
}

/**
 * Offers other loads and costs beside the running ones.
 * @param {Scene} scene
 * @param {{name: string, title: string, isDefault: boolean}} other
 * @param {{loads?: Load[], weights?: Result["weights"]}} result
 */
function imagine(scene, { name, title, isDefault }, { loads, weights }) {
  scene.other = name;
  scene.isImagined = choice.showsOther ?? isDefault;
  if (scene.isImagined) scene.title = title;
  const [loaded, costs] = [scene.graph.index(loads), scene.graph.index(weights)];
  for (const [arc, look] of scene.arcs) {
    const [traffic, weight] = [loaded.get(arc), costs.get(arc)];
    if (scene.isImagined) Object.assign(look, { load: traffic?.load, utilization: traffic?.utilization, cost: weight?.cost ?? look.cost });
    if (!isDefault) continue;
    const differs = weight && weight.cost !== weight.previous;
    Object.assign(look, { drifted: false, change: differs ? `${weight.previous ?? "none"} → ${weight.cost}` : undefined });
    if (differs) scene.focus.push(arc.tail, arc.head);
  }
}

/**
 * @param {Scene} scene
 * @param {Result | null} result
 */
function preview(scene, result) {
  if (result?.weights.length) imagine(scene, { name: "Preview", title: "Nothing has been sent", isDefault: true }, result);
  if (!result?.conflict || result.repair?.applied) return;
  result.conflict.paths.slice(0, MOST_ROUTES).forEach(({ name, paths }, index) => route(scene, `conflict flow-${index}`, name, paths));
  route(scene, "wanted", "suggested repair", result.repair?.flows.flatMap(({ paths }) => paths));
  scene.labels = choice.labels ?? "cost";
  for (const [arc, { cost }] of scene.graph.index(result.conflict.pins)) scene.tags.push({ arc, kind: "bad", text: `kept at ${cost}` });
  scene.dims = true;
}

/** @param {Scene} scene */
function steer(scene) {
  const [flow, { result, isReady }] = [steeredFlow(), draft.preview];
  preview(scene, result);
  if (!scene.dims) {
    route(scene, "running", isRead() ? "today" : "declared", todaysPaths());
    route(scene, "wanted", "new path", steeredPaths());
    route(scene, "extra", "extra path", result?.flows.find(({ name }) => name === flow?.name)?.extra_paths);
    // Once there is a preview, a small map has room to show its loads too.
    scene.dims = scene.routes.length > 0 && (!isReady || scene.graph.routers.size > 60);
  }
  mark(scene, steering.from, "busy", "from");
  mark(scene, steering.to, "busy", "to");
  for (const name of flow?.through ?? []) mark(scene, name, "change", "through");
  for (const name of flow?.avoid ?? []) mark(scene, name, "bad", "avoid");
}

/**
 * @param {Scene} scene
 * @param {Rollout} rollout
 */
function progress(scene, rollout) {
  const isOpen = isMoving(rollout) || rollout.state === "awaiting-approval";
  for (const { changes, state: phase, undo } of rollout.steps.filter((step) => step.state !== "skipped")) {
    for (const arc of scene.graph.index(changes).keys()) {
      // A later step's state hides an earlier one's, once it has begun.
      if (phase !== "pending" || !scene.halos.has(arc)) scene.halos.set(arc, phase === "running" ? "busy pulsing" : toneOf(undo && phase === "done" ? "rolled-back" : phase));
    }
  }
  if (isOpen) planned(scene);
  scene.focus = ends(scene.halos.keys());
}

/** @param {Scene} scene */
function planned(scene) {
  const { plan } = state;
  if (plan?.weights.length) imagine(scene, { name: "Planned", title: `What plan ${plan.id} wants${state.status?.drains.length ? ", perhaps without the drains" : ""}`, isDefault: false }, plan);
}

/**
 * @param {Scene} scene
 * @param {Subject} subject
 */
function inspect(scene, subject) {
  const { graph } = scene;
  const [arcs, failure] = [graph.around(subject), inspection.triesFailure && inspection.failure];
  const router = subject.kind === "router" && graph.routers.get(subject.name);
  if (failure) imagine(scene, { name: "Failed", title: `If ${subject.name} fails`, isDefault: true }, failure);
  else planned(scene);
  if (failure && scene.isImagined) {
    for (const arc of arcs) scene.arcs.set(arc, { down: true });
    mark(scene, subject.name, "bad", "failed");
    const touched = new Set(flowsOver(graph, arcs).map((flow) => flow.name));
    highlight(scene, "busy", "flows that move", (failure.scenarios[0]?.flows ?? []).filter((flow) => touched.has(flow.name)).flatMap((flow) => flow.paths));
  } else {
    for (const arc of arcs) scene.halos.set(arc, "picked");
    if (router) scene.marks.set(router, scene.marks.get(router) ?? { kind: "busy" });
    scene.dims = graph.routers.size > 60;
  }
  scene.focus.push(...ends(arcs), ...(router ? [router] : []));
}

/** @param {Scene} scene */
function flows(scene) {
  const flow = state.flows.find(({ name }) => name === state.picked?.name);
  planned(scene);
  if (flow) {
    const differs = flow.state === "off-path" || flow.state === "degraded";
    route(scene, differs ? "astray" : "running", `${flow.name} runs`, flow.running);
    if (differs) route(scene, "wanted", "the plan wants", flow.designated);
    scene.dims = true;
  } else if (isRead() && !scene.isImagined) {
    highlight(scene, "bad", "flows off path", state.flows.filter((own) => own.state === "off-path").flatMap((own) => own.running));
    scene.title = "Click a link or a router";
  }
}

/** @param {Scene} scene */
function difference(scene) {
  if (!history.pair) return;
  const { plan, other } = history.pair;
  // These are two stored plans, and what the routers lack is no part of their difference.
  for (const look of scene.arcs.values()) look.change = undefined;
  const { added, changed, removed } = compare(other?.plan ?? NO_PLAN, plan.plan);
  for (const [version, kind, names] of /** @type {const} */ ([[other, "running", [...changed, ...removed]], [plan, "wanted", [...changed, ...added]]])) {
    const [specs, chosen] = [byName(version?.plan), new Map(version?.flows.map((flow) => [flow.name, flow.paths]))];
    route(scene, kind, `in plan ${version?.id}`, names.flatMap((name) => chosen.get(name) ?? writtenPaths(specs.get(name) ?? { name })));
  }
  scene.dims = scene.routes.length > 0;
}

/** All that a scene is made from. */
export function sceneSources() {
  const { graph, weights, status, flows, plan, rollout, tab, picked } = state;
  const { result, isSolving } = draft.preview;
  return [graph, weights, status, flows, plan, rollout, tab, picked, choice.showsOther, choice.labels, steering, draft.spec, result, isSolving,
    review.proposal, review.preview.result, inspection, history.pair];
}

/** @param {Graph} graph */
export function compose(graph) {
  const [scene, { tab, picked, rollout }] = [running(graph), state];
  if (review.proposal) preview(scene, review.preview.result);
  else if (tab === "steer") steer(scene);
  else if (tab === "history") difference(scene);
  else if (tab === "rollout" && rollout) progress(scene, rollout);
  else if (picked && picked.kind !== "flow") inspect(scene, picked);
  else flows(scene);
  return scene;
}
