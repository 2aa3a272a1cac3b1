// Follows a rollout step by step, and approves or aborts it.

/** @import {Child} from "./dom.js" */
/** @import {Rollout, RolloutEntry} from "./types.js" */

import { describe, request } from "./api.js";
import { button, byId, element, fill, notice, section, update } from "./dom.js";
import { changeRow, stateChip, stepList, toneOf } from "./steps.js";
import { count, origin } from "./text.js";

const ABORTABLE = ["pending", "awaiting-approval", "running"];

/** @param {RolloutEntry} rollout */
export function isMoving({ state }) {
  return ["pending", "running", "rolling-back"].includes(state);
}

/**
 * The link directions of the steps that have begun. A later step's state hides an earlier one's.
 * @param {Rollout} rollout
 */
export function progressMarks({ steps }) {
  const begun = steps.filter(({ state }) => state !== "pending" && state !== "skipped");
  return begun.flatMap(({ changes, state, undo }) => {
    const tone = toneOf(undo && state === "done" ? "rolled-back" : state);
    return changes.map((arc) => ({ arc, tone }));
  });
}

/**
 * @param {Rollout | null} rollout
 * @param {RolloutEntry[]} history
 * @param {(id: number) => void} follow Reads that rollout anew, and shows it.
 */
export function showRollout(rollout, history, follow) {
  update("rollout-detail", rollout, () =>
    rollout ? detail(rollout, follow) : [element("p", "muted", "Nothing has been rolled out yet.")]);
  update("rollout-history", [rollout?.id, history], () => [
    history.length > 1 && section("Recent rollouts", history, (entry) => {
      const title = element("span", "", `Rollout ${entry.id} `, element("span", "muted", `plan ${entry.plan_id}`));
      const row = button("row", () => follow(entry.id), title, stateChip(entry.state));
      row.ariaPressed = String(entry.id === rollout?.id);
      return row;
    }),
  ]);
}

/**
 * @param {Rollout} rollout
 * @param {(id: number) => void} follow
 * @returns {Child[]}
 */
function detail(rollout, follow) {
  const { id, state, steps } = rollout;
  /**
   * @param {"approve" | "abort"} action
   * @param {string} className
   * @param {string} label
   */
  const control = (action, className, label) => {
    const made = button(className, async () => {
      made.disabled = true;
      // An approval is for the steps on the screen. An abort holds whatever they have become.
      const condition = action === "approve" ? { revision: rollout.revision } : {};
      const refusal = await request("POST", `rollouts/${id}/${action}`, condition).then(() => undefined, describe);
      fill(byId("rollout-notice", HTMLElement), notice("bad", refusal));
      made.disabled = false;
      follow(id);
    }, label);
    made.id = action;
    return made;
  };
  const approval = rollout.approved_by ? `, approved by ${rollout.approved_by}` : "";
  const done = steps.filter((step) => step.state === "done").length;
  return [
    element("div", "heading", element("h2", "", `Rollout ${id} of plan ${rollout.plan_id}`), stateChip(state)),
    element("p", "muted", origin(rollout) + approval),
    steps.length > 0 && Object.assign(element("progress", toneOf(state)), { max: steps.length, value: done }),
    notice(state === "failed" ? "bad" : "warn", rollout.reason),
    notice("warn", rollout.waiting_for && `Waiting: ${rollout.waiting_for}`),
    ...(rollout.warnings ?? []).map((warning) => notice("warn", warning)),
    ABORTABLE.includes(state) && element(
      "div",
      "buttons",
      state === "awaiting-approval" && control("approve", "primary", "Approve these steps"),
      control("abort", "", state === "running" ? "Abort and undo" : "Abort"),
    ),
    state === "failed" && section("Costs that stand now", rollout.standing, (cost) =>
      changeRow(cost, cost.or_cost === undefined ? undefined : `or ${cost.or_cost}`)),
    steps.length > 0 && element("h3", "", `${done} of ${count(steps.length, "step")} done`),
    steps.length === 0 && state === "succeeded" && notice("good", "No cost had to change."),
    stepList(`rollout-${id}-step`, steps),
  ];
}
