// The Rollout tab: follows one step by step, and approves or aborts it.

/** @import {Child} from "./dom.js" */
/** @import {Rollout} from "./types.js" */

import { describe, request } from "./api.js";
import { button, byId, element, fill, heading, muted, named, notice, section, toggle, update } from "./dom.js";
import { diffList, leftOut, lossNotice, movedList, summaryFigures } from "./result.js";
import { follow, on, refresh, state } from "./state.js";
import { standingRow, stateChip, stepList, toneOf } from "./steps.js";
import { count, origin } from "./text.js";

const ABORTABLE = ["pending", "awaiting-approval", "running"];

const message = byId("rollout-notice", HTMLElement);
on("leave", () => fill(message));

/**
 * @param {Rollout} rollout
 * @param {"approve" | "abort"} action
 * @param {string} className
 * @param {string} label
 */
function control({ id, revision }, action, className, label) {
  const made = button(className, async () => {
    made.disabled = true;
    // An approval is for the steps on the screen. An abort holds whatever they have become.
    const refusal = await request("POST", `rollouts/${id}/${action}`, action === "approve" ? { revision } : {}).then(() => null, describe);
    fill(message, notice("bad", refusal));
    made.disabled = false;
    refresh();
  }, label);
  return named(action, made);
}

/**
 * @param {Rollout} rollout
 * @returns {Child[]}
 */
function detail(rollout) {
  const { id, state: phase, steps, review, flows } = rollout;
  const done = steps.filter((step) => step.state === "done").length;
  const missed = (flows?.off_path ?? 0) + (flows?.degraded ?? 0);
  const plan = rollout.plan_id === state.plan?.id ? state.plan.plan : undefined;
  return [
    heading(`Rollout ${id} of plan ${rollout.plan_id}`, stateChip(phase)),
    muted(origin(rollout) + (rollout.approved_by ? `, approved by ${rollout.approved_by}` : "")),
    steps.length > 0 && Object.assign(element("progress", toneOf(phase)), { max: steps.length, value: done, ariaLabel: "Steps done" }),
    notice(phase === "failed" ? "bad" : "warn", rollout.reason),
    notice("warn", rollout.waiting_for && `Waiting: ${rollout.waiting_for}`),
    notice("warn", rollout.warnings?.join("\n")),
    notice("bad", missed > 0 && `When it ended, ${count(missed, "flow")} did not run as planned.`),
    ...(review ? [...drainNotices(), lossNotice(review.diff), diffList(review.diff, undefined, plan), leftOut(review.degraded), summaryFigures(review.summary)] : []),
    ABORTABLE.includes(phase) && element(
      "div",
      "buttons",
      phase === "awaiting-approval" && control(rollout, "approve", "primary", "Approve these steps"),
      control(rollout, "abort", "", phase === "running" ? "Abort and undo" : "Abort"),
    ),
    phase === "failed" && section("Costs that stand now", rollout.standing, standingRow),
    steps.length > 0 && element("h3", "", `${done} of ${count(steps.length, "step")} done`),
    steps.length === 0 && phase === "succeeded" && notice("good", "No cost had to change."),
    stepList(`rollout-${id}-step`, steps.map((step, index) => ({ ...step, sent: step.sent?.length ? step.sent : review?.commands[index] ?? [] }))),
    review && movedList("rollout-moved", review.moved, review.summary),
  ];
}

export function drawRollout() {
  const { rollout, rollouts } = state;
  update("rollout-detail", [JSON.stringify(rollout), state.plan], () => (rollout ? detail(rollout) : [muted("Nothing has been rolled out yet.")]));
  update("rollout-history", [rollout?.id, rollouts], () => [
    rollouts.length > 1 && section("Recent rollouts", rollouts, (entry) =>
      toggle("row", entry.id === rollout?.id, () => follow(entry.id), element("span", "", `Rollout ${entry.id} `, element("span", "muted", `plan ${entry.plan_id}`)), stateChip(entry.state))),
  ]);
}

/** A rollout that awaits approval is the newest, so it carries every drain that is on its way. */
function drainNotices() {
  const due = (state.status?.drains ?? []).filter((drain) => drain.state !== "drained");
  return due.map((drain) => notice("warn", `This ${drain.state === "draining" ? "drains" : "undrains"} ${drain.name}.`));
}
