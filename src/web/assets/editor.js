// Previews a pasted plan, and applies exactly what was previewed.

/** @import {Plan, Result, Step} from "./types.js" */

import { ApiError, describe, read, request } from "./api.js";
import { byId, element, fill, notice } from "./dom.js";
import { changeList, flowList, movedList, unpick, verdict } from "./result.js";
import { stepList } from "./steps.js";
import { count, yaml } from "./text.js";

const text = byId("plan-text", HTMLTextAreaElement);
const previewButton = byId("preview", HTMLButtonElement);
const applyButton = byId("apply", HTMLButtonElement);
const message = byId("draft-notice", HTMLElement);

export class Editor {
  /** @type {{text: string, result: Result, solved: boolean} | null} */
  #preview = null;
  #busy = false;
  #listener;

  /** @param {{changed: () => void, applied: (plan: Plan) => void}} listener */
  constructor(listener) {
    this.#listener = listener;
    text.addEventListener("input", () => this.#enable());
    previewButton.addEventListener("click", () => this.#attempt("Solving…", () => this.#dryRun()));
    applyButton.addEventListener("click", () => this.#attempt("Applying…", () => this.#apply()));
    byId("copy-current", HTMLElement).addEventListener("click", () => this.#attempt("Reading…", copyCurrentPlan));
    this.#enable();
  }

  /** The map of the preview, if there is one. */
  get drawing() {
    return this.#preview?.result.map;
  }

  #enable() {
    const ready = this.#preview?.solved && this.#preview.text === text.value;
    previewButton.disabled = this.#busy || text.value.trim() === "";
    applyButton.disabled = this.#busy || !ready;
    applyButton.title = ready ? "" : "Preview the plan first";
  }

  /**
   * @param {string} doing
   * @param {() => Promise<void>} action
   */
  async #attempt(doing, action) {
    if (this.#busy) return;
    this.#busy = true;
    this.#enable();
    fill(message, notice("busy", doing));
    try {
      await action();
      fill(message);
    } catch (error) {
      const stale = error instanceof ApiError && error.status === 412;
      if (stale) this.#show(null);
      fill(message, notice("bad", stale ? "Someone has changed the plan since this preview. Preview it again." : describe(error)));
    }
    this.#busy = false;
    this.#enable();
  }

  async #dryRun() {
    const body = text.value;
    try {
      const response = await request("POST", "plans?dry_run=true&map=true", { body });
      this.#show({ text: body, result: await response.json(), solved: true });
    } catch (error) {
      const refused = error instanceof ApiError && "summary" in error.problem;
      this.#show(refused ? { text: body, result: /** @type {Result} */ (error.problem), solved: false } : null);
      if (!refused) throw error;
    }
  }

  async #apply() {
    if (!this.#preview) return;
    const response = await request("POST", "plans", { body: this.#preview.text, revision: this.#preview.result.replaces ?? null });
    const plan = await response.json();
    this.#show(null);
    this.#listener.applied(plan);
  }

  /** @param {{text: string, result: Result, solved: boolean} | null} preview */
  #show(preview) {
    this.#preview = preview;
    unpick();
    const result = preview?.result;
    const parts = result ? [...verdict("Preview", result), flowList(result), steps(result), movedList(result)] : [];
    fill(byId("draft-result", HTMLElement), ...parts);
    this.#listener.changed();
  }
}

async function copyCurrentPlan() {
  /** @type {Plan | null} */
  const current = await read("plans/current");
  text.value = yaml(current?.plan ?? { flows: [] });
}

/** @param {Result} result */
function steps(result) {
  if (!result.steps?.length) return changeList(result);
  const costs = new Map(result.weights.map(({ link, from, previous }) => [JSON.stringify([link, from]), previous ?? null]));
  /** @type {Step[]} */
  const listed = result.steps.map((changes, index) => ({
    sent: result.commands?.[index] ?? [],
    changes: changes.map((change) => {
      const key = JSON.stringify([change.link, change.from]);
      const previous = costs.get(key) ?? null;
      costs.set(key, change.cost);
      return { ...change, previous };
    }),
  }));
  return element("section", "", element("h3", "", count(listed.length, "loop-free step")), stepList("draft-step", listed));
}
