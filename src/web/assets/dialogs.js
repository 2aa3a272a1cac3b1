// Asks for a token, and sets or lifts the freeze.

import { describe, hasToken, request, setToken } from "./api.js";
import { byId, fill, notice } from "./dom.js";
import { draft } from "./draft.js";
import { refresh, state } from "./state.js";
import { origin } from "./text.js";

const tokenDialog = byId("token-dialog", HTMLDialogElement);
const secret = byId("token", HTMLInputElement);
const freezeDialog = byId("freeze-dialog", HTMLDialogElement);
const reason = byId("freeze-reason", HTMLInputElement);
const freezeNotice = byId("freeze-notice", HTMLElement);
/** What the dialog offered when it opened. The freeze may change under it. */
let lifts = false;

/** @param {string} why */
export function askForToken(why) {
  fill(byId("token-reason", HTMLElement), why);
  if (!tokenDialog.open) tokenDialog.showModal();
}

export function openFreeze() {
  const freeze = state.status?.freeze;
  lifts = Boolean(freeze);
  fill(byId("freeze-title", HTMLElement), lifts ? "Rollouts are frozen" : "Freeze rollouts");
  fill(byId("freeze-text", HTMLElement), freeze
    ? `“${freeze.reason}”, ${origin(freeze)}. Once the freeze is lifted, a rollout that waits for it starts.`
    : "No rollout will start until the freeze is lifted. One that is under way finishes.");
  fill(byId("set-freeze", HTMLElement), lifts ? "Lift the freeze" : "Freeze");
  fill(freezeNotice);
  Object.assign(reason, { value: "", required: !lifts });
  freezeDialog.showModal();
}

byId("open-token", HTMLElement).addEventListener("click", () => askForToken("A read token can only look."));
byId("close-token", HTMLElement).addEventListener("click", () => tokenDialog.close());
byId("token-form", HTMLElement).addEventListener("submit", (event) => {
  event.preventDefault();
  setToken(secret.value.trim());
  // Signing out also clears what the token had let the page read.
  if (!hasToken()) location.reload();
  secret.value = "";
  tokenDialog.close();
  draft.solve();
  refresh();
});

byId("open-freeze", HTMLElement).addEventListener("click", openFreeze);
byId("close-freeze", HTMLElement).addEventListener("click", () => freezeDialog.close());
byId("freeze-form", HTMLElement).addEventListener("submit", async (event) => {
  event.preventDefault();
  const why = reason.value.trim();
  try {
    await (lifts ? request("DELETE", "freeze", { query: { comment: why } }) : request("PUT", "freeze", { body: JSON.stringify({ reason: why }) }));
    freezeDialog.close();
  } catch (error) {
    fill(freezeNotice, notice("bad", describe(error)));
  }
  refresh();
});
