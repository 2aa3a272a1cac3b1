// The header: all that needs a person, whichever tab is open.

/** @import {Status, Tone} from "./types.js" */

import { openFreeze } from "./dialogs.js";
import { button, byId, element, update } from "./dom.js";
import { isOverloaded } from "./loads.js";
import { follow, isRead, open, state } from "./state.js";
import { isMoving, toneOf } from "./steps.js";
import { count, percent, when, words } from "./text.js";

/** @type {Record<string, string>} */
const MODES = { auto: "Rolls out by itself", manual: "Rollouts need approval", off: "Changes no router" };

/** @typedef {[tone: Tone, text: string, show: () => void]} Alert */

/**
 * @param {Status} status
 * @returns {Alert[]}
 */
function alerts(status) {
  const { flows, rollout, routers, freeze, plan, drains } = status;
  const [network, newest] = [() => open("network"), () => follow(null)];
  // While steps are being sent, the network is meant to be between two plans.
  const isSending = Boolean(rollout && isMoving(rollout) && !rollout.waiting_for);
  const unreachable = routers.filter((router) => router.reachable === false).length;
  const drift = routers.flatMap((router) => router.drift).length;
  const down = new Set(state.weights?.weights.filter((weight) => weight.down).map((weight) => weight.link)).size;
  /** @type {(number: number | undefined, tone: Tone, noun: string, rest: string) => Alert | false} */
  const some = (number, tone, noun, rest) => Boolean(number) && [tone, `${count(number ?? 0, noun)} ${rest}`, network];
  /** @type {(Alert | false | null | undefined)[]} */
  const all = [
    status.leader === false && ["warn", "Standby: this daemon takes no changes", network],
    !status.store_writable && ["bad", "The database cannot be written", network],
    rollout && (isMoving(rollout) || ["awaiting-approval", "failed"].includes(rollout.state)) &&
      [rollout.waiting_for ? "warn" : isSending ? "busy" : toneOf(rollout.state), `Rollout ${rollout.id} ${rollout.waiting_for ? "is blocked" : words(rollout.state)}`, newest],
    status.part_way.length > 0 && [isSending ? "busy" : "bad", `The network is part-way: ${count(status.part_way.length, "cost")}`, network],
    some(isRead() ? flows?.off_path : 0, isSending ? "busy" : "bad", "flow", "off path"),
    isOverloaded(status.running_utilization) && ["bad", `A link is at ${percent(status.running_utilization ?? 0)}`, network],
    plan && !["perfect", "minimal"].includes(plan.status) && ["bad", `Plan ${plan.id} has no weights`, network],
    some(unreachable, "bad", "router", "unreachable"),
    some(drains.filter((drain) => drain.state === "drained" && drain.in_force === false).length, "bad", "drain", "not in force"),
    some(down, "warn", "link", "down"),
    some(flows?.degraded, "warn", "flow", "degraded"),
    some(isRead() ? flows?.unknown : 0, "warn", "flow", "in doubt"),
    some(drift, "warn", "cost", "drifted"),
    some(status.files.filter((file) => file.error).length + (status.config_error ? 1 : 0), "warn", "file", "refused"),
    Boolean(status.discovery_error) && ["warn", "Discovery fails", network],
    Boolean(status.ospfv3?.error) && ["warn", "OSPFv3 is out of step", network],
    freeze && ["busy", `Frozen: ${freeze.reason}`, openFreeze],
    drains.length > 0 && ["quiet", count(drains.length, "drain"), network],
  ];
  return all.filter((alert) => Array.isArray(alert));
}

export function drawAlerts() {
  const { status, trouble, heardAt, weights } = state;
  const all = status ? alerts(status) : [];
  const age = heardAt ? ` What you see is from ${when(heardAt)}, and may no longer be true.` : "";
  document.body.classList.toggle("stale", Boolean(trouble));
  document.title = `${trouble ? "(no answer) " : all.some(([tone]) => tone === "bad") ? "(!) " : ""}pathweight`;
  update("trouble", [trouble, trouble && age], () => [trouble && element("p", "", element("strong", "", trouble), age)]);
  update("alerts", [JSON.stringify(all)], () => all.map(([tone, text, show]) => button(`alert ${tone}`, show, text)));
  update("health", [status?.mode, weights?.read_at], () => [status && MODES[status.mode], weights?.read_at && ` · routers read ${when(weights.read_at)}`]);
  byId("open-freeze", HTMLElement).textContent = status?.freeze ? "Unfreeze" : "Freeze";
}
