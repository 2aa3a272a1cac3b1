// The Steer tab: turns clicks into a flow of the draft, and shows what the draft would do.

/** @import {Child} from "./dom.js" */
/** @import {FlowSpec, Hop, NamedPaths, PlanSpec, Result, Subject} from "./types.js" */

import { describe, hasStatus, read } from "./api.js";
import { button, byId, element, fill, isOutdated, muted, named, notice, section, toggle, update } from "./dom.js";
import { draft } from "./draft.js";
import { byName, compare, endsOf, pruned, touched, withFlow, writtenPaths } from "./plans.js";
import { diffList, effects, pathLines, verdict } from "./result.js";
import { changed, follow, isRead, open, refresh, state } from "./state.js";
import { bandwidth, count, direction, origin, yaml } from "./text.js";

/** @type {(id: string) => HTMLInputElement} */
const input = (id) => byId(id, HTMLInputElement);
const fields = { from: input("from"), to: input("to"), name: input("flow-name"), demand: input("flow-demand"), comment: input("draft-comment") };
const strategy = byId("strategy", HTMLSelectElement);
const objective = byId("objective", HTMLSelectElement);
const source = byId("yaml", HTMLDetailsElement);
const text = byId("plan-text", HTMLTextAreaElement);
const applyButton = byId("apply", HTMLButtonElement);

const blank = () => ({
  from: "",
  to: "",
  /** That of the flow between them, which the draft need not have yet. */
  name: "",
  /** @type {FlowSpec | undefined} That flow as it was when it was picked. */
  original: undefined,
  /** @type {Hop[][] | null} */
  today: null,
  /** @type {"through" | "avoid"} What a click adds. */
  mode: "through",
});

export let steering = blank();
/** @type {string | null} */
let refusal = null;
let isApplying = false;

/** @param {Partial<typeof steering>} changes */
function set(changes) {
  steering = { ...steering, ...changes };
  refusal = null;
  changed();
}

export function steeredFlow() {
  return steering.to ? draft.spec.flows.find((flow) => flow.name === steering.name) : undefined;
}

/** The paths that the preview gives the flow. */
export function steeredPaths() {
  const [flow, { result, isSolving }] = [steeredFlow(), draft.preview];
  if (!flow || isSolving || !result) return [];
  const repaired = result.repair?.applied ? result.repair.flows : [];
  return [...repaired, ...result.flows, ...result.conflict?.paths ?? []].find(({ name }) => name === flow.name)?.paths ?? writtenPaths(flow);
}

/** @param {() => PlanSpec} change */
function edit(change) {
  refusal = draft.isParsed ? null : "Mend the YAML or discard it first, or a click would overwrite it.";
  if (draft.isParsed) draft.edit(change());
  changed();
}

/**
 * @param {string} from
 * @param {string} to
 * @param {FlowSpec} [flow] By default, the one that the draft has between them.
 */
function pick(from, to, flow = draft.spec.flows.find((own) => endsOf(own).from === from && endsOf(own).to === to)) {
  const taken = byName(draft.spec);
  let name = flow?.name ?? `${from}-${to}`;
  for (let number = 2; !flow && taken.has(name); number++) name = `${from}-${to}-${number}`;
  set({ ...blank(), from, to: to === from ? "" : to, name, original: flow });
}

/** @param {string} router */
export function steerFrom(router) {
  open("steer");
  pick(router, "");
}

/** @param {string} name */
export function steerFlow(name) {
  const flow = byName(draft.spec).get(name);
  open("steer");
  if (flow) pick(endsOf(flow).from, endsOf(flow).to, flow);
}

/** @param {string} name */
export function removeFlow(name) {
  open("steer");
  set(blank());
  edit(() => withFlow(draft.spec, name, undefined));
}

/**
 * Leaves the choice of the path to a strategy, under these wishes.
 * @param {Partial<FlowSpec>} wishes
 */
function ask(wishes) {
  const { from, to, name, original } = steering;
  const { through, avoid, demand, backup, strategy: before } = steeredFlow() ?? {};
  const flow = { name, from, to, strategy: before && before !== "current" ? before : "lowest-cost", through, avoid, backup, demand, ...wishes };
  const [first, second] = [flow.through, flow.avoid].map((list) => (list?.length ? list : undefined));
  // With its last wish gone, a written path or none at all is as it was.
  const isUndone = "through" in wishes && !first && !second && !original?.strategy;
  edit(() => withFlow(draft.spec, name, isUndone ? original && { ...original, name } : { ...flow, through: first, avoid: second }));
}

/**
 * @param {string} name Of a router or a link.
 * @param {"through" | "avoid" | null} list
 */
function wish(name, list) {
  /** @type {(own: "through" | "avoid") => string[]} */
  const after = (own) => [...(steeredFlow()?.[own] ?? []).filter((other) => other !== name), ...(own === list ? [name] : [])];
  ask({ through: after("through"), avoid: after("avoid") });
}

/**
 * Takes a click on the map, or a pick from the search.
 * @param {Subject} subject
 * @param {boolean} otherwise Avoid it where a click would go through, and the reverse.
 */
export function steerBy({ kind, name }, otherwise) {
  const { from, to, mode } = steering;
  if (kind === "flow") return steerFlow(name);
  if (!from || !to) return kind === "router" ? pick(from || name, from ? name : to) : undefined;
  if (kind === "router" && (name === from || name === to)) return;
  const list = (mode === "through") === otherwise ? "avoid" : "through";
  wish(name, steeredFlow()?.[list]?.includes(name) ? null : list);
}

/** @param {NamedPaths[]} repaired */
function repair(repaired) {
  edit(() => repaired.reduce((plan, { name, paths }) => {
    const { demand, backup } = byName(plan).get(name) ?? {};
    return withFlow(plan, name, { name, ...(paths.length === 1 ? { path: paths[0] } : { paths }), backup, demand });
  }, draft.spec));
}

function discard() {
  set(blank());
  fields.comment.value = "";
  draft.discard();
}

async function apply() {
  isApplying = true;
  set({});
  try {
    const { rollout } = await draft.apply(fields.comment.value.trim());
    discard();
    if (rollout) follow(null);
    else open("network");
  } catch (error) {
    refusal = hasStatus(error, 412) ? "Nothing was applied: someone else has changed the plan." : describe(error, draft.typed !== null);
  }
  isApplying = false;
  refresh();
  changed();
}

async function readToday() {
  const { from, to } = steering;
  /** @type {{paths: Hop[][]} | null} */
  const found = await read("paths", { query: { from, to } }).catch(() => null);
  if (from !== steering.from || to !== steering.to) return;
  steering = { ...steering, today: found?.paths ?? null };
  changed();
}

/** The paths between the ends now: by the route tables where the plan has a flow there, and otherwise by the costs. */
export function todaysPaths() {
  const running = steering.original && state.flows.find((flow) => flow.name === steering.original?.name)?.running;
  const isSamePair = running?.[0]?.[0] === steering.from && running[0].at(-1) === steering.to;
  return isSamePair ? running : steering.today;
}

function hint() {
  if (!steering.from) return "Click the router where the traffic enters.";
  if (!steering.to) return "Now click the router where it leaves.";
  return `Click routers or links ${steering.mode === "through" ? "to go through, in order" : "to avoid"}.`;
}

/** @returns {Child[]} */
function wishes() {
  const [flow, today] = [steeredFlow(), todaysPaths()];
  const lists = /** @type {const} */ (["through", "avoid"]);
  const modes = lists.map((mode) => named(`mode-${mode}`, toggle("", steering.mode === mode, () => set({ mode }), mode === "avoid" ? "Avoid" : "Go through")));
  const tokens = lists.flatMap((list) => (flow?.[list] ?? []).map((name) =>
    Object.assign(button(`chip ${list === "avoid" ? "bad" : "change"}`, () => wish(name, null), `${list} ${name} ×`), { ariaLabel: `Remove: ${list} ${name}` })));
  return [
    element("div", "buttons", element("div", "segments", ...modes), ...tokens, !flow && named("keep", button("subtle", () => ask({ strategy: "current" }), "Keep this path"))),
    element(
      "div",
      "card",
      ...(today?.length ? pathLines("running", today, isRead() ? "Today" : "Declared") : [muted(today ? "There is no path between them today." : "Today's path is not known yet.")]),
      ...pathLines("wanted", steeredPaths(), "New"),
    ),
  ];
}

/** @returns {Child[]} */
function clash() {
  const { plan } = state;
  // While it is being applied, the newer plan is most likely this one.
  if (!plan || !draft.isBehind || isApplying) return [];
  const mine = new Set(touched(draft.base.spec, draft.spec));
  const both = touched(draft.base.spec, plan.plan).filter((name) => mine.has(name));
  return [element(
    "div",
    "notice bad",
    element("strong", "", "Someone else has changed the plan"),
    muted(`Plan ${plan.id} was stored while you were editing, ${origin(plan)}`),
    diffList(compare(draft.base.spec, plan.plan), draft.base.spec, plan.plan),
    both.length > 0 && element("p", "", `You both changed ${both.join(", ")}. Yours would replace theirs.`),
    draft.isParsed && element("div", "buttons", named("rebase", button("", () => {
      set({});
      draft.rebase();
    }, `Move my changes onto plan ${plan.id}`))),
  )];
}

/** @param {Result} result */
function suggestion({ repair: offer }) {
  if (!offer || offer.applied) return [];
  return [
    section("Suggested repair", offer.flows, ({ name, paths }) => element("div", "row", element("div", "", element("strong", "", name), ...pathLines("wanted", paths)))),
    notice("warn", offer.overloaded && `It would overload ${offer.overloaded.map(direction).join(", ")}.`),
    element("div", "buttons", named("use-repair", button("primary", () => repair(offer.flows), "Use this repair"))),
  ];
}

export function drawSteer() {
  const [{ result, error, isSolving, isReady }, flow] = [draft.preview, steeredFlow()];
  const { from, to } = steering;
  update("router-names", [state.graph], () => [...state.graph?.routers.keys() ?? []].sort().map((name) => new Option(name)));
  update("steer-hint", [hint()], () => [hint()]);
  if (isOutdated(fields.from, [from, to])) [fields.from.value, fields.to.value] = [from, to];
  if (isOutdated(fields.to, [from, to, state.weights]) && from && to) void readToday();
  fill(byId("steer-next", HTMLElement), draft.isTouched && to ? "Next flow" : "Clear");
  update("wishes", [steering, flow, result, isSolving, state.flows], () => (from && to ? wishes() : []));
  byId("flow-options", HTMLElement).hidden = !flow;
  if (isOutdated(fields.name, [flow]) && flow) {
    fields.name.value = flow.name;
    fields.demand.value = typeof flow.demand === "number" ? bandwidth(flow.demand, 15) : flow.demand ?? "";
    strategy.value = flow.strategy ?? "";
  }
  objective.value = draft.spec.objective ?? "";
  if (source.open && draft.typed === null && isOutdated(text, [draft.spec])) text.value = yaml(draft.spec);
  if (draft.typed !== null) isOutdated(text, []);

  update("clash", [draft.isBehind, isApplying, state.plan, draft.spec], clash);
  update("draft-notice", [refusal, error, isSolving && !result], () =>
    [notice("bad", refusal), error !== null && notice("bad", describe(error, draft.typed !== null)), isSolving && !result && notice("busy", "Solving…")]);
  byId("draft-result", HTMLElement).ariaBusy = String(isSolving);
  update("draft-result", [result], () => {
    const old = state.plan?.plan;
    return result ? [...verdict(result), ...suggestion(result), result.diff && diffList(result.diff, old ?? draft.base.spec, draft.spec), ...effects("draft", result)] : [];
  });
  const lost = isReady && !draft.isBehind ? result?.diff?.removed.length : 0;
  byId("draft-actions", HTMLElement).hidden = !draft.isTouched;
  applyButton.disabled = isApplying || !isReady || draft.isBehind;
  applyButton.className = lost ? "danger" : "primary";
  applyButton.textContent = isApplying ? "Applying…" : isSolving ? "Solving…" : lost ? `Remove ${count(lost, "flow")} and apply` : "Apply";
}

for (const field of [fields.from, fields.to]) {
  field.addEventListener("change", () => {
    const [from = "", to = ""] = [fields.from, fields.to].map(({ value }) => value.trim());
    const unknown = [from, to].find((name) => name && !state.graph?.routers.has(name));
    if (unknown === undefined) return pick(from, to);
    refusal = `There is no router “${unknown}”.`;
    changed();
  });
}
fields.name.addEventListener("change", () => {
  const [flow, name] = [steeredFlow(), fields.name.value.trim()];
  if (flow && name && !byName(draft.spec).has(name)) {
    edit(() => withFlow(draft.spec, flow.name, { ...flow, name }));
    steering = { ...steering, name };
  } else {
    refusal = name ? `The plan has a flow “${name}” already.` : "A flow needs a name.";
    fields.name.value = steering.name;
    changed();
  }
});
fields.demand.addEventListener("change", () => {
  const flow = steeredFlow();
  if (flow) edit(() => withFlow(draft.spec, flow.name, { ...flow, demand: fields.demand.value.trim() || undefined }));
});
strategy.addEventListener("change", () => ask({ strategy: strategy.value }));
objective.addEventListener("change", () => edit(() => pruned({ ...draft.spec, objective: objective.value || undefined })));
source.addEventListener("toggle", changed);
text.addEventListener("input", () => {
  set(blank());
  draft.type(text.value);
});
byId("steer-next", HTMLElement).addEventListener("click", () => set(blank()));
byId("discard", HTMLElement).addEventListener("click", discard);
applyButton.addEventListener("click", apply);
addEventListener("beforeunload", (event) => {
  if (draft.isTouched) event.preventDefault();
});
