// The plan that is being edited, by clicks or as text. It remembers the plan that it started from.

/** @import {PlanSpec, RolloutRef} from "./types.js" */

import { request } from "./api.js";
import { merge, NO_PLAN, touched } from "./plans.js";
import { circumstances, Preview, tryPlan } from "./preview.js";
import { state } from "./state.js";

const TYPING_PAUSE_MS = 400;

class Draft {
  /** @type {{id: number | null, spec: PlanSpec}} */
  base = { id: null, spec: NO_PLAN };
  spec = NO_PLAN;
  /** @type {string | null} The user's own text, which is then what is sent. */
  typed = null;
  /** Whether `spec` says what that text says. Until it does, a click would throw the text away. */
  isParsed = true;
  isTouched = false;
  preview = new Preview();
  #solvedUnder = "";

  /** Whether someone has stored another plan since this one was begun. */
  get isBehind() {
    return this.isTouched && (state.plan?.id ?? null) !== this.base.id;
  }

  get #body() {
    return this.typed ?? JSON.stringify({ plan: this.spec });
  }

  /** An untouched draft follows the current plan, and a touched one is solved again when the network has changed. */
  keepUp() {
    if (!this.isTouched && (state.plan?.id ?? null) !== this.base.id) this.discard();
    else if (this.isTouched && state.tab === "steer" && this.#solvedUnder !== circumstances()) this.solve();
  }

  discard() {
    this.#startFromCurrent();
    this.edit(this.base.spec);
  }

  /** Moves the changes onto the current plan. */
  rebase() {
    const { spec: old } = this.base;
    this.#startFromCurrent();
    this.edit(merge(old, this.spec, this.base.spec));
  }

  /** @param {PlanSpec} spec */
  edit(spec) {
    Object.assign(this, { spec, typed: null, isParsed: true, isTouched: touched(this.base.spec, spec).length > 0 });
    this.solve();
  }

  /** @param {string} text */
  type(text) {
    Object.assign(this, { typed: text, isParsed: false, isTouched: true });
    this.solve();
  }

  solve() {
    const body = this.#body;
    this.#solvedUnder = circumstances();
    void this.preview.run(this.isTouched ? async (signal) => {
      if (!this.isParsed) {
        await new Promise((resolve) => setTimeout(resolve, TYPING_PAUSE_MS));
        /** @type {{plan: PlanSpec}} */
        const { plan } = await request("POST", "parse", { body, signal });
        signal.throwIfAborted();
        Object.assign(this, { spec: plan, isParsed: true });
      }
      return tryPlan(body, signal);
    } : null);
  }

  /**
   * Stores what was previewed, unless the plan that it started from has been replaced.
   * @param {string} comment
   * @returns {Promise<{rollout: RolloutRef | null}>}
   */
  apply(comment) {
    return request("POST", "plans", { body: this.#body, query: { comment }, revision: this.base.id });
  }

  #startFromCurrent() {
    this.base = { id: state.plan?.id ?? null, spec: state.plan?.plan ?? NO_PLAN };
  }
}

export const draft = new Draft();
