// The History tab: earlier plans to compare and restore, and the audit trail.

/** @import {Child} from "./dom.js" */
/** @import {Plan, PlanEntry, Stamp} from "./types.js" */

import { describe, read } from "./api.js";
import { button, byId, chip, element, heading, isOutdated, muted, named, notice, section, toggle, update } from "./dom.js";
import { compare, NO_PLAN } from "./plans.js";
import { diffList } from "./result.js";
import { proposeRestore } from "./review.js";
import { changed, on, state } from "./state.js";
import { stateChip } from "./steps.js";
import { origin, when } from "./text.js";

const PAGE = 20;

export let history = {
  /** @type {number | null} The page ends below this id. */
  before: null,
  /** @type {{plans: PlanEntry[], next: number | null} | null} */
  page: null,
  /** @type {{events: (Stamp & {text: string})[]} | null} */
  trail: null,
  /** @type {{plan: Plan, other: Plan | null} | null} The picked plan, and the one that it is compared with. */
  pair: null,
  /** @type {string | null} */
  error: null,
};

/** @param {Partial<typeof history> | Promise<Partial<typeof history>>} answer */
async function learn(answer) {
  const news = await Promise.resolve(answer).catch((error) => ({ error: describe(error) }));
  history = { ...history, error: null, ...news };
  changed();
}

on("leave", () => { history = { ...history, pair: null }; });

async function readPage() {
  const [page, trail] = await Promise.all([
    read("plans", { query: { limit: String(PAGE), before: String(history.before ?? "") } }),
    read("events", { query: { limit: String(PAGE) } }),
  ]);
  return { page, trail };
}

/**
 * @param {number} id
 * @param {number} otherId
 */
async function readPair(id, otherId) {
  /** @type {(Plan | null)[]} */
  const [plan, other = null] = await Promise.all([read(`plans/${id}`), otherId > 0 ? read(`plans/${otherId}`) : null]);
  return plan ? { pair: { plan, other } } : { error: `Plan ${id} has left the history.` };
}

/**
 * @param {{plan: Plan, other: Plan | null}} pair
 * @param {PlanEntry[]} entries
 */
function comparison({ plan, other }, entries) {
  const ids = [...new Set([state.plan?.id, other?.id, ...entries.map(({ id }) => id)])].flatMap((id) => (id && id !== plan.id ? id : [])).sort((a, b) => b - a);
  const choice = named("compare-with", element("select", "", ...ids.map((id) => new Option(`plan ${id}${id === state.plan?.id ? " (current)" : ""}`, String(id))), new Option("no plan", "0")));
  choice.value = String(other?.id ?? 0);
  choice.addEventListener("change", () => learn(readPair(plan.id, Number(choice.value))));
  const old = other?.plan ?? NO_PLAN;
  return element(
    "div",
    "unfolded",
    element("label", "inline", "Compared with ", choice),
    diffList(compare(old, plan.plan), old, plan.plan),
    plan.id !== state.plan?.id && element("div", "buttons", named("restore", button("", () => proposeRestore(plan), `Restore plan ${plan.id}…`))),
  );
}

/** @returns {Child[]} */
function plans() {
  const { page, pair, before, error } = history;
  if (!page) return [notice("bad", error)];
  /** @param {PlanEntry} entry */
  const row = (entry) => {
    const isPicked = entry.id === pair?.plan.id;
    const title = element("span", "", element("strong", "", `Plan ${entry.id}`), entry.restored_from !== undefined && ` restores plan ${entry.restored_from}`, element("span", "muted line", origin(entry)));
    const pick = () => learn(isPicked ? { pair: null } : readPair(entry.id, entry.id - 1));
    const head = named(`plan-${entry.id}`, toggle("row", isPicked, pick, title, entry.current && chip("busy", "current"), entry.rollout && stateChip(entry.rollout.state)));
    return element("li", "", head, isPicked && comparison(pair, page.plans));
  };
  return [
    heading("Plans", null),
    muted(page.plans.length > 0 ? "Pick one to compare or restore it." : "There is no plan yet."),
    notice("bad", error),
    element("ul", "rows spaced", ...page.plans.map(row)),
    element("div", "buttons", before !== null && button("", () => learn({ before: null }), "Newest"), page.next !== null && button("", () => learn({ before: page.next }), "Older")),
  ];
}

export function drawHistory() {
  if (isOutdated(byId("history", HTMLElement), [state.status, history.before])) void learn(readPage());
  update("plans", [history.page, history.pair, history.error, state.plan], plans);
  update("events", [history.trail], () => [
    section("Latest events", history.trail?.events, ({ text, created_at: at }) => element("div", "row", element("span", "", text), element("span", "muted time", when(at)))),
  ]);
}
