// Wires the parts of the page together.

/** @import {Subject} from "./types.js" */

import { drawAlerts } from "./alerts.js";
import { drawAtlas } from "./atlas.js";
import { byId, isOutdated } from "./dom.js";
import { draft } from "./draft.js";
import { ends } from "./graph.js";
import { drawHistory } from "./history.js";
import { drawInspector } from "./inspector.js";
import * as map from "./map.js";
import { drawOverview } from "./overview.js";
import { drawReview, review } from "./review.js";
import { drawRollout } from "./rollout.js";
import { onMatch } from "./search.js";
import { on, open, state, TABS } from "./state.js";
import { drawSteer, steerBy } from "./steer.js";
import { watch } from "./watch.js";

function draw() {
  const { tab, picked } = state;
  const { activeElement: focused } = document;
  const shown = review.proposal ? "review" : tab;
  const inspected = picked?.kind === "flow" ? null : picked;
  const panel = byId(shown, HTMLElement);
  for (const id of [...TABS, "review"]) byId(id, HTMLElement).hidden = id !== shown;
  for (const id of TABS) Object.assign(byId(`tab-${id}`, HTMLElement), { ariaSelected: String(id === tab), tabIndex: id === tab ? 0 : -1 });
  byId("inspector", HTMLElement).hidden = !inspected;
  byId("overview", HTMLElement).hidden = Boolean(inspected);
  if (isOutdated(byId("side", HTMLElement), [shown, inspected])) panel.scrollTop = 0;
  drawAlerts();
  // Until the daemon has been read, an empty panel must not claim that there is nothing.
  if (!state.status) return;
  draft.keepUp();
  byId("tab-steer", HTMLElement).classList.toggle("unsent", draft.isTouched);
  ({ network: inspected ? () => drawInspector(inspected) : drawOverview, steer: drawSteer, rollout: drawRollout, history: drawHistory, review: drawReview })[shown]();
  drawAtlas();
  // A control that has gone must not leave the keyboard at the top of the page.
  const now = document.activeElement;
  if (focused !== document.body && (now === document.body || !now?.checkVisibility() || now.matches(":disabled"))) panel.focus({ preventScroll: true });
}

/**
 * @param {Subject | null} subject
 * @param {boolean} otherwise
 */
function choose(subject, otherwise) {
  if (state.tab === "steer") return subject && steerBy(subject, otherwise);
  if (subject || (state.picked && !review.proposal)) open("network", subject);
}

map.onChoice(choose);
onMatch((subject, otherwise) => {
  if (state.tab === "steer" && state.graph) map.reveal(ends(state.graph.around(subject)), false);
  choose(subject, otherwise);
});
for (const tab of TABS) byId(`tab-${tab}`, HTMLElement).addEventListener("click", () => open(tab));
byId("tabs", HTMLElement).addEventListener("keydown", (event) => {
  const at = TABS.indexOf(state.tab);
  const index = { ArrowRight: at + 1, ArrowLeft: at - 1, Home: 0, End: -1 }[event.key];
  const tab = index === undefined ? undefined : TABS.at(index % TABS.length);
  if (!tab) return;
  event.preventDefault();
  open(tab);
  byId(`tab-${tab}`, HTMLElement).focus();
});
document.addEventListener("keydown", (event) => {
  if (event.defaultPrevented || (event.target instanceof Element && event.target.closest("input, textarea, select, dialog"))) return;
  if (event.key === "Escape") open(state.tab);
  if (event.key !== "/") return;
  event.preventDefault();
  byId("search", HTMLElement).focus();
});

on("change", draw);
draw();
void watch();
