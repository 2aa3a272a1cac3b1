// A dry run. A new one cancels the one before, and an old result never passes for the new one's.

/** @import {Result} from "./types.js" */

import { ApiError, request } from "./api.js";
import { changed, state } from "./state.js";

export class Preview {
  /** @type {Result | null} While it solves, that of the run before. */
  result = null;
  /** @type {unknown} */
  error = null;
  isSolving = false;
  #control = new AbortController();

  /** Whether the result is the latest run's, and has weights. */
  get isReady() {
    return !this.isSolving && ["perfect", "minimal"].includes(this.result?.status ?? "");
  }

  /** @param {((signal: AbortSignal) => Promise<Result | null>) | null} solve Null forgets the last run. */
  async run(solve) {
    this.#control.abort();
    const { signal } = (this.#control = new AbortController());
    Object.assign(this, { isSolving: Boolean(solve), error: null, result: solve && this.result });
    changed();
    if (!solve) return;
    const outcome = await solve(signal).then((result) => ({ result }), (error) =>
      // A plan that has no weights is refused with its whole report.
      (error instanceof ApiError && "summary" in error.problem ? { result: error.problem } : { result: null, error }));
    if (signal.aborted) return;
    Object.assign(this, { isSolving: false, ...outcome });
    changed();
  }
}

/**
 * It rests on the daemon's last reading, since a click must not log in to every router.
 * @param {string} body
 * @param {AbortSignal} signal
 * @returns {Promise<Result>}
 */
export function tryPlan(body, signal) {
  return request("POST", "plans", { body, query: { dry_run: "true", last_reading: "true" }, signal });
}

/** Stands for what a preview rests on besides its plan. A dry run may read the routers, so the time of that is no part of it. */
export function circumstances() {
  const { status } = state;
  const rollout = status?.rollout;
  return JSON.stringify([status?.topology_id, status?.plan?.id, rollout?.id, rollout?.state, status?.degraded, status?.routers.flatMap((router) => router.drift)]);
}
