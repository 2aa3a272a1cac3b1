// Lists cost changes and steps, alike for a preview and for a rollout.

/** @import {Change, Commands, Drain, RolloutRef, Standing, Step, Tone} from "./types.js" */

import { chip, element, folded, notice, rows } from "./dom.js";
import { count, direction, words } from "./text.js";

/** @type {Record<string, Tone>} */
const TONES = {
  "awaiting-approval": "warn",
  "rolled-back": "warn",
  "rolling-back": "warn",
  done: "good",
  failed: "bad",
  running: "busy",
  succeeded: "good",
  unknown: "bad",
};

/** @param {string | undefined} state That of a rollout or of a step. */
export function toneOf(state) {
  return TONES[state ?? ""] ?? "quiet";
}

/** @param {string} state */
export function stateChip(state) {
  return chip(toneOf(state), words(state));
}

/** @param {Drain} drain It counts as made only where the routers show its costs. */
export function drainChip({ state, in_force: isInForce }) {
  if (state !== "drained" || isInForce) return chip("warn", state);
  return isInForce === false ? chip("bad", "not in force") : chip("quiet", "not confirmed");
}

/** @param {RolloutRef} rollout */
export function isMoving({ state }) {
  return ["pending", "running", "rolling-back"].includes(state);
}

/**
 * @param {Change} change
 * @param {string} [remark]
 */
export function changeRow(change, remark) {
  const plainLink = [`${change.from}--${change.to}`, `${change.to}--${change.from}`].includes(change.link);
  const detail = change.interface ?? (plainLink ? "" : change.link);
  return element(
    "div",
    "row",
    element("span", "", `${direction(change)} `, element("span", "muted", detail)),
    element("span", "costs", `${change.previous ?? "none"} → ${change.cost}`),
    remark && chip("warn", remark),
  );
}

/** @param {Standing} cost One that a rollout has changed, or may have. */
export function standingRow(cost) {
  return changeRow(cost, cost.or_cost === undefined ? undefined : `or ${cost.or_cost}`);
}

/**
 * @param {string} id Keeps the commands of each step open across redraws.
 * @param {Step[]} steps
 */
export function stepList(id, steps) {
  const list = element("ol", "");
  for (const [index, step] of steps.entries()) {
    const title = `${step.undo ? "Undo " : ""}${count(step.changes.length, "interface")}`;
    const doubtful = step.state === "failed" || step.state === "unknown";
    list.append(element(
      "li",
      `step ${toneOf(step.state)}`,
      element("span", "number", String(index + 1)),
      element("div", "heading", title, step.state && stateChip(step.state)),
      rows(step.changes, (change) => changeRow(change, doubtful ? change.state?.replace("-", " ") : undefined)),
      ...(step.sent ?? []).map(({ router, error }) => notice("bad", error && `${router}: ${error}`)),
      commandList(`${id}-${index}`, step.sent ?? []),
    ));
  }
  return list;
}

/**
 * @param {string} id
 * @param {Commands[]} sent
 */
function commandList(id, sent) {
  if (sent.length === 0) return null;
  const texts = sent.flatMap(({ router, commands }) => [element("p", "", router), element("pre", "", commands.join("\n"))]);
  return folded(id, `Commands for ${count(sent.length, "router")}`, ...texts);
}
