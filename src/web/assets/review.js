// Previews a change that is not an edit, such as a drain or a restore, and makes it once it is confirmed.

/** @import {Plan, PlanSpec, Result, RolloutRef} from "./types.js" */

import { describe, hasStatus, request } from "./api.js";
import { byId, notice, update } from "./dom.js";
import { circumstances, Preview, tryPlan } from "./preview.js";
import { diffList, effects, verdict } from "./result.js";
import { changed, follow, on, open, refresh, state } from "./state.js";
import { count } from "./text.js";

/**
 * @typedef {object} Proposal
 * @property {string} title
 * @property {string} verb
 * @property {PlanSpec} [plan]
 * @property {(signal: AbortSignal) => Promise<Result | null>} solve
 * @property {(comment: string, previewed: Result) => Promise<{rollout?: RolloutRef | null}>} commit
 */

const comment = byId("review-comment", HTMLInputElement);
const confirmButton = byId("confirm", HTMLButtonElement);

export const review = {
  /** @type {Proposal | null} */
  proposal: null,
  preview: new Preview(),
};
let solvedUnder = "";
let isCommitting = false;
/** @type {string | null} */
let refusal = null;

/** @param {Proposal | null} proposal */
function propose(proposal) {
  review.proposal = proposal;
  [solvedUnder, refusal, comment.value] = ["", null, ""];
  void review.preview.run(null);
}

/**
 * @param {string} name Of a link or a router.
 * @param {boolean} lifts
 */
export function proposeDrain(name, lifts) {
  const [method, verb, route] = [lifts ? "DELETE" : "PUT", lifts ? "Undrain" : "Drain", `drains/${encodeURIComponent(name)}`];
  propose({
    title: `${verb} ${name}`,
    verb,
    solve: async (signal) => /** @type {{preview?: Result}} */ (await request(method, route, { query: { dry_run: "true" }, signal })).preview ?? null,
    commit: (comment) => request(method, route, { query: { comment } }),
  });
}

/** @param {Plan} plan An earlier one, or the current one to roll it out again. */
export function proposeRestore({ id, plan }) {
  const isCurrent = id === state.plan?.id;
  propose({
    title: isCurrent ? `Roll out plan ${id} again` : `Restore plan ${id}`,
    verb: isCurrent ? "Roll out" : "Restore",
    plan,
    solve: (signal) => tryPlan(JSON.stringify({ plan }), signal),
    commit: (comment, { replaces }) => request("POST", `plans/${id}/restore`, { query: { comment }, revision: replaces ?? null }),
  });
}

async function commit() {
  const { proposal, preview: { result } } = review;
  if (!proposal || !result) return;
  isCommitting = true;
  changed();
  try {
    const { rollout } = await proposal.commit(comment.value.trim(), result);
    if (rollout) follow(null);
    else open("network");
  } catch (error) {
    refusal = hasStatus(error, 412) ? "Nothing was changed: someone else has changed the plan. Read the preview again." : describe(error);
  }
  isCommitting = false;
  refresh();
  changed();
}

export function drawReview() {
  const { proposal, preview } = review;
  if (!proposal) return;
  if (solvedUnder !== circumstances()) void preview.run(proposal.solve);
  solvedUnder = circumstances();
  const { result, error, isSolving } = preview;
  update("review-title", [proposal], () => [proposal.title]);
  update("review-notice", [refusal, error, isSolving], () =>
    [notice("bad", refusal), error !== null && notice("bad", describe(error)), isSolving && notice("busy", "Solving…")]);
  byId("review-result", HTMLElement).ariaBusy = String(isSolving);
  update("review-result", [result], () =>
    (result ? [...verdict(result), proposal.plan && result.diff && diffList(result.diff, state.plan?.plan, proposal.plan), ...effects("review", result)] : []));
  const lost = result?.diff?.removed.length;
  confirmButton.disabled = isCommitting || !preview.isReady;
  confirmButton.className = lost ? "danger" : "primary";
  confirmButton.textContent = lost ? `Remove ${count(lost, "flow")} and ${proposal.verb.toLowerCase()}` : proposal.verb;
}

on("leave", () => propose(null));
byId("cancel", HTMLElement).addEventListener("click", () => propose(null));
confirmButton.addEventListener("click", commit);
