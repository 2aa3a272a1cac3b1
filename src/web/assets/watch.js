// Keeps the state in step with the daemon.

/** @import {Layout, Plan, Rollout, RolloutEntry, RunningFlow, Status, Weights} from "./types.js" */

import { describe, hasStatus, hasToken, read } from "./api.js";
import { askForToken } from "./dialogs.js";
import { Graph } from "./graph.js";
import { changed, on, state } from "./state.js";
import { isMoving } from "./steps.js";

const BUSY_POLL_MS = 400;
const IDLE_POLL_MS = 2000;
/** A daemon that hangs refuses nothing, so its silence must be timed. */
const SILENCE_MS = 5000;
/** Some changes, such as a new traffic matrix, need not show in the status. */
const DETAIL_LIFE_MS = 15_000;
/** Of a larger plan, only the flows in trouble are listed. */
const MOST_FLOWS = 20_000;

/** What the details were last read for. */
const known = { status: /** @type {Status | null} */ (null), at: 0, plan: "" };
let isReading = false;
/** Ends the pause between two polls. */
let wake = () => {};

/**
 * @param {Status} status
 * @returns {Promise<RunningFlow[]>}
 */
async function readFlows({ flows }) {
  /** @type {(state: string) => Promise<RunningFlow[]>} */
  const those = async (state) => /** @type {{flows: RunningFlow[]} | null} */ (await read("flows", { query: { state } }))?.flows ?? [];
  if ((flows?.on_path ?? 0) + (flows?.unknown ?? 0) <= MOST_FLOWS) return those("");
  return [...await those("off-path"), ...await those("degraded")];
}

/**
 * Reads all that a status stands for, and shows it at once, so that no panel contradicts another.
 * @param {Status} status
 */
async function readDetails(status) {
  const { topology_id: topology, rollout: active } = status;
  const plan = JSON.stringify([status.plan, topology, status.degraded, active?.id, active?.state]);
  const isOld = performance.now() - known.at > DETAIL_LIFE_MS;
  if (status === known.status && !isOld) return;
  const { followed } = state;
  /** @type {[Layout | null, Weights | null, RunningFlow[], Plan | null, {rollouts: RolloutEntry[]} | null, Rollout | null]} */
  const [layout, weights, flows, current, page, older] = await Promise.all([
    topology && topology !== state.graph?.id ? read("layout") : null,
    read("weights"),
    readFlows(status),
    status.plan && (plan !== known.plan || isOld) ? read("plans/current") : state.plan,
    read("rollouts", { query: { limit: "8" } }),
    followed === null ? null : read(`rollouts/${followed}`),
  ]);
  if (layout && topology) state.graph = new Graph(topology, layout);
  Object.assign(state, { status, weights, flows, plan: current, rollouts: page?.rollouts ?? [], rollout: older ?? active });
  Object.assign(known, { status: followed === state.followed ? status : null, plan, at: performance.now() });
}

/** @param {Status} status */
async function catchUp(status) {
  if (isReading) return;
  isReading = true;
  const asked = new Date();
  try {
    await readDetails(status);
    Object.assign(state, { heardAt: asked, trouble: null });
  } catch (error) {
    state.trouble = describe(error);
  }
  isReading = false;
  changed();
}

export async function watch() {
  on("refresh", () => {
    known.status = null;
    wake();
  });
  document.addEventListener("visibilitychange", () => wake());
  for (;;) {
    const woken = new Promise((resolve) => { wake = () => resolve(null); });
    let pause = IDLE_POLL_MS;
    try {
      /** @type {Status | null} */
      const status = await read("status", { signal: AbortSignal.timeout(SILENCE_MS) });
      if (!status) throw new Error("The daemon is not at this address.");
      if (isReading || (status.rollout && isMoving(status.rollout))) pause = BUSY_POLL_MS;
      // The details may take long, and the next poll must not wait for them.
      void catchUp(status);
    } catch (error) {
      state.trouble = describe(error);
      if (hasStatus(error, 401)) {
        state.trouble = "A token is needed.";
        askForToken(hasToken() ? "The daemon does not know that token." : "This daemon needs a token.");
        pause = Infinity;
      }
      changed();
    }
    // A hidden page, and one without a token, wait to be woken.
    if (document.hidden || pause === Infinity) await woken;
    else await Promise.race([woken, new Promise((resolve) => setTimeout(resolve, pause))]);
  }
}
