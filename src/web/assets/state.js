// What the page knows, and where the user is in it. Every part is drawn from this.

/** @import {Graph} from "./graph.js" */
/** @import {Plan, Rollout, RolloutEntry, RunningFlow, Status, Subject, Weights} from "./types.js" */

export const TABS = /** @type {const} */ (["network", "steer", "rollout", "history"]);

export const state = {
  /** @type {Status | null} */
  status: null,
  /** @type {Graph | null} */
  graph: null,
  /** @type {Weights | null} */
  weights: null,
  /** @type {RunningFlow[]} */
  flows: [],
  /** @type {Plan | null} */
  plan: null,
  /** @type {RolloutEntry[]} */
  rollouts: [],
  /** @type {Rollout | null} */
  rollout: null,
  /** @type {Date | null} When all of the above was last known to hold. */
  heardAt: null,
  /** @type {string | null} Why it may not hold any more. */
  trouble: null,

  /** @type {typeof TABS[number]} */
  tab: "network",
  /** @type {Subject | null} */
  picked: null,
  /** @type {number | null} An older rollout that was picked. Null follows the newest. */
  followed: null,
};

const events = new EventTarget();
let isDue = false;

/**
 * `change` asks for a redraw, and `refresh` for a new reading of the daemon. `leave` tells that the user has turned elsewhere.
 * @param {"change" | "refresh" | "leave"} event
 * @param {() => void} listener
 */
export function on(event, listener) {
  events.addEventListener(event, listener);
}

/** Redraws the page, once for all changes of this turn. */
export function changed() {
  if (isDue) return;
  isDue = true;
  queueMicrotask(() => {
    isDue = false;
    events.dispatchEvent(new Event("change"));
  });
}

export function refresh() {
  events.dispatchEvent(new Event("refresh"));
}

/**
 * @param {typeof TABS[number]} tab
 * @param {Subject | null} [picked]
 */
export function open(tab, picked = null) {
  Object.assign(state, { tab, picked });
  events.dispatchEvent(new Event("leave"));
  changed();
}

/** @param {number | null} id A rollout, or null for the newest. */
export function follow(id) {
  state.followed = id === state.rollouts[0]?.id ? null : id;
  open("rollout");
  refresh();
}

/** Whether the costs that the daemon calls running were read from routers. Otherwise they are the declared ones. */
export function isRead() {
  return Boolean(state.weights?.read_at);
}
