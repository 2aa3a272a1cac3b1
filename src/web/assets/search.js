// Finds routers, links and flows by part of their name. Picking one does what a click on it would.

/** @import {Subject} from "./types.js" */

import { byId, element, fill, named } from "./dom.js";
import { state } from "./state.js";

const MOST_MATCHES = 10;

const field = byId("search", HTMLInputElement);
const list = byId("matches", HTMLElement);
/** @type {Subject[]} */
let matches = [];
let active = 0;

/** @param {string} query Each of its words must be in the name. */
function find(query) {
  const parts = query.toLowerCase().split(/\s+/).filter(Boolean);
  /** @type {(kind: Subject["kind"], name: string, more?: string) => {kind: Subject["kind"], name: string, text: string}} */
  const entry = (kind, name, more = "") => ({ kind, name, text: `${name} ${more}`.toLowerCase() });
  const all = [
    ...[...state.graph?.routers.keys() ?? []].map((name) => entry("router", name)),
    ...state.flows.map(({ name }) => entry("flow", name)),
    ...[...state.graph?.links.values() ?? []].map(({ id, a, b }) => entry("link", id, `${a} ${b}`)),
  ];
  const isExact = (/** @type {Subject} */ { name }) => Number(name.toLowerCase() === query.trim().toLowerCase());
  const found = parts.length === 0 ? [] : all.filter(({ text }) => parts.every((part) => text.includes(part)));
  return found.sort((a, b) => isExact(b) - isExact(a)).slice(0, MOST_MATCHES).map(({ kind, name }) => ({ kind, name }));
}

/** @param {(subject: Subject, otherwise: boolean) => void} choose */
export function onMatch(choose) {
  /** @type {(subject: Subject | undefined, otherwise: boolean) => void} */
  const pick = (subject, otherwise) => {
    if (!subject) return;
    field.value = "";
    show([]);
    choose(subject, otherwise);
  };
  /** @param {Subject[]} found */
  const show = (found, index = 0) => {
    [matches, active] = [found, index];
    fill(list, ...found.map((subject, position) => {
      const option = named(`match-${position}`, element("li", "row", element("span", "", subject.name), element("span", "muted", subject.kind)));
      Object.assign(option, { role: "option", ariaSelected: String(position === active) });
      // A click would come after the field has lost the focus, and the list with it.
      option.addEventListener("mousedown", (event) => {
        event.preventDefault();
        pick(subject, event.shiftKey);
      });
      return option;
    }));
    list.hidden = found.length === 0;
    field.ariaExpanded = String(!list.hidden);
    field.ariaInvalid = String(list.hidden && field.value.trim() !== "" && document.activeElement === field);
    if (list.hidden) field.removeAttribute("aria-activedescendant");
    else field.setAttribute("aria-activedescendant", `match-${active}`);
  };
  for (const type of ["input", "focus"]) field.addEventListener(type, () => show(find(field.value)));
  field.addEventListener("blur", () => show([]));
  field.addEventListener("keydown", (event) => {
    const step = { ArrowDown: 1, ArrowUp: matches.length - 1 }[event.key];
    if (step !== undefined && matches.length > 0) show(matches, (active + step) % matches.length);
    else if (event.key === "Enter") pick(matches[active], event.shiftKey);
    else if (event.key === "Escape") show(find((field.value = "")));
    else return;
    event.preventDefault();
  });
}
