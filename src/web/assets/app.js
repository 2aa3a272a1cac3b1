// Keeps the page in step with the daemon.

/** @import {Plan, Rollout, RolloutEntry, Router, Status, Tone} from "./types.js" */

import { ApiError, describe, find, hasToken, read, setToken } from "./api.js";
import { byId, chip, element, fill, notice, section, update } from "./dom.js";
import { Editor } from "./editor.js";
import * as map from "./map.js";
import { changeList, flowList, unpick, verdict } from "./result.js";
import { isMoving, progressMarks, showRollout } from "./rollout.js";
import { changeRow, toneOf } from "./steps.js";
import { count, origin, percent } from "./text.js";

const TABS = /** @type {const} */ (["current", "draft", "rollout"]);
const BUSY_POLL_MS = 400;
const IDLE_POLL_MS = 2000;
/** A link that goes down changes the map, and no revision. */
const MAP_LIFE_MS = 30_000;

const state = {
  /** @type {typeof TABS[number]} */
  tab: "current",
  /** @type {Plan | null} */
  plan: null,
  /** @type {string | null} */
  drawing: null,
  /** Stands for all that the plan and the drawing depend on. */
  version: "",
  /** @type {RolloutEntry[]} */
  rollouts: [],
  /** @type {number | null} An older rollout that was picked. Null follows the newest. */
  followed: null,
  /** @type {Rollout | null} */
  rollout: null,
  /** @type {Status | null} */
  status: null,
  /** @type {string | null} Why what is shown may be out of date. */
  trouble: null,
};

const dialog = byId("token-dialog", HTMLDialogElement);
const secret = byId("token", HTMLInputElement);
const editor = new Editor({
  changed: draw,
  applied: (plan) => {
    follow(null);
    open(plan.rollout ? "rollout" : "current");
  },
});

/** Ends the pause between two polls. */
let wake = () => {};

async function readDaemon() {
  /** @type {[Status | null, {rollouts: RolloutEntry[]} | null]} */
  const [status, page] = await Promise.all([read("status"), read("rollouts?limit=8")]);
  state.status = status;
  state.rollouts = page?.rollouts ?? [];
  const followed = state.followed ?? state.rollouts[0]?.id;
  state.rollout = followed === undefined ? null : await read(`rollouts/${followed}`);
  const age = Math.floor(performance.now() / MAP_LIFE_MS);
  const version = JSON.stringify([status?.plan, status?.topology_id, status?.degraded, age]);
  if (version === state.version) return;
  /** @type {[Plan | null, Response | null]} */
  const [plan, drawing] = await Promise.all([status?.plan ? read("plans/current") : null, status?.topology_id ? find("map") : null]);
  Object.assign(state, { plan, drawing: (await drawing?.text()) ?? null, version });
}

async function poll() {
  for (;;) {
    const woken = new Promise((resolve) => { wake = () => resolve(null); });
    let pause = true;
    try {
      await readDaemon();
      state.trouble = null;
    } catch (error) {
      state.trouble = describe(error);
      if (error instanceof ApiError && error.status === 401) {
        state.trouble = "a token is needed";
        askForToken(hasToken() ? "The daemon does not know that token." : "This daemon needs a token.");
        pause = false;
      }
    }
    draw();
    // A hidden page, and one without a token, wait to be woken.
    const wait = state.rollouts.some(isMoving) ? BUSY_POLL_MS : IDLE_POLL_MS;
    if (pause && !document.hidden) await Promise.race([woken, new Promise((resolve) => setTimeout(resolve, wait))]);
    else await woken;
  }
}

/** @param {number | null} id */
function follow(id) {
  state.followed = id === state.rollouts[0]?.id ? null : id;
  wake();
}

/** @param {typeof TABS[number]} tab */
function open(tab) {
  state.tab = tab;
  unpick();
  fill(byId("rollout-notice", HTMLElement));
  draw();
}

/** @param {string} reason */
function askForToken(reason) {
  fill(byId("token-reason", HTMLElement), reason);
  if (!dialog.open) dialog.showModal();
}

function draw() {
  for (const tab of TABS) {
    byId(tab, HTMLElement).hidden = tab !== state.tab;
    byId(`tab-${tab}`, HTMLElement).ariaSelected = String(tab === state.tab);
  }
  const unreachable = state.status?.routers.filter((router) => router.reachable === false) ?? [];
  drawMap(unreachable);
  drawHealth(unreachable);
  // Until the daemon has been read, an empty panel must not claim that there is nothing.
  if (state.version === "") return;
  drawCurrentPlan();
  showRollout(state.rollout, state.rollouts, follow);
}

/** @param {Router[]} unreachable */
function drawMap(unreachable) {
  const preview = state.tab === "draft" ? editor.drawing : undefined;
  const title = byId("map-title", HTMLElement);
  const current = state.plan ? `The costs that plan ${state.plan.id} wants` : state.drawing && "The network, with no plan";
  title.textContent = preview ? "Preview: nothing has been sent" : current;
  title.classList.toggle("draft", Boolean(preview));
  map.show(preview ?? state.drawing);
  map.markUnreachable(unreachable.map((router) => router.name));
  map.markArcs(state.tab === "rollout" && state.rollout ? progressMarks(state.rollout) : []);
}

/** @param {Router[]} unreachable */
function drawHealth(unreachable) {
  const { status, trouble } = state;
  const routers = status?.routers ?? [];
  const reached = routers.filter((router) => router.reachable).length;
  const drift = routers.flatMap((router) => router.drift);
  const rollout = status?.rollout;
  const precision = status?.plan ? status.running_precision : null;
  const offPlan = (precision ?? 1) < (state.plan?.summary.precision ?? 0) - 1e-9;
  const faults = [
    ...unreachable.map((router) => [`${router.name} is unreachable`, router.last_error]),
    ...(status?.files ?? []).map((file) => [`${file.path} is not in force`, file.error]),
    ["Discovery failed", status?.discovery_error],
  ].filter(([, cause]) => cause);
  /** @type {[Tone, string | false | null | undefined][]} */
  const chips = trouble ? [["bad", trouble]] : [
    ["quiet", status && `mode ${status.mode}`],
    [unreachable.length > 0 ? "bad" : "quiet", routers.length > 0 && `${reached} of ${count(routers.length, "router")} reached`],
    [offPlan ? "warn" : "quiet", typeof precision === "number" && `running precision ${percent(precision)}`],
    ["warn", drift.length > 0 && `${count(drift.length, "cost")} drifted`],
    ["bad", status?.store_writable === false && "the database cannot be written"],
    [toneOf(rollout?.state), rollout && `rollout ${rollout.id} ${rollout.state.replace("-", " ")}`],
  ];
  update("health", chips, () => chips.map(([tone, text]) => text && chip(tone, text)));
  update("faults", [faults, drift], () => [
    section("Faults", faults, ([subject, cause]) => element("div", "row", element("div", "", subject, element("p", "muted", cause)))),
    section("Costs that someone else changed", drift, (cost) => changeRow({ ...cost, previous: cost.expected, cost: cost.running })),
  ]);
}

function drawCurrentPlan() {
  const { plan } = state;
  // A large plan is too much to compare at every poll. Each new solve shows in its summary.
  update("current-result", plan && [plan.id, plan.summary, plan.degraded], () => {
    if (state.tab === "current") unpick();
    if (!plan) return [notice("quiet", "There is no plan yet, so no cost has been changed. Paste one under New plan.")];
    return [...verdict(`Plan ${plan.id}`, plan, origin(plan)), flowList(plan), changeList(plan)];
  });
}

for (const tab of TABS) byId(`tab-${tab}`, HTMLElement).addEventListener("click", () => open(tab));
byId("open-token", HTMLElement).addEventListener("click", () => askForToken("A read token can look. Only a write token can change."));
byId("close-token", HTMLElement).addEventListener("click", () => dialog.close());
byId("token-form", HTMLElement).addEventListener("submit", (event) => {
  event.preventDefault();
  setToken(secret.value.trim());
  // Signing out also clears what the token had let the page read.
  if (!hasToken()) location.reload();
  secret.value = "";
  dialog.close();
  wake();
});
document.addEventListener("visibilitychange", () => wake());
document.addEventListener("keydown", (event) => {
  if (event.key === "Escape") unpick();
});

draw();
void poll();
