// Lists cost changes and steps, alike for a preview and for a rollout.

/** @import {Change, Commands, Step, Tone} from "./types.js" */

import { chip, element, notice, rows } from "./dom.js";
import { count } from "./text.js";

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
  return chip(toneOf(state), state.replace("-", " "));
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
    element("span", "", `${change.from} → ${change.to} `, element("span", "muted", detail)),
    element("span", "costs", `${change.previous ?? "none"} → ${change.cost}`),
    remark && chip("warn", remark),
  );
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
  const details = element("details", "", element("summary", "", `Commands for ${count(sent.length, "router")}`), ...texts);
  details.id = id;
  return details;
}
