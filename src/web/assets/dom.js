// Builds elements. A string only ever becomes a text node, so no name can turn into markup.

/** @import {Tone} from "./types.js" */
/** @typedef {Node | string | false | null | undefined} Child */

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {string} className
 * @param {...Child} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function element(tag, className, ...children) {
  const made = document.createElement(tag);
  made.className = className;
  fill(made, ...children);
  return made;
}

/**
 * Replaces the children of an element. Empty ones are left out.
 * @param {Element} parent
 * @param {...Child} children
 */
export function fill(parent, ...children) {
  parent.replaceChildren(...children.flatMap((child) => child || []));
}

/**
 * @template {Element} Kind
 * @param {string} id
 * @param {new () => Kind} kind
 * @returns {Kind}
 */
export function byId(id, kind) {
  const found = document.getElementById(id);
  if (found instanceof kind) return found;
  throw new Error(`the page has no #${id}`);
}

/** @type {WeakMap<Element, unknown[]>} */
const shown = new WeakMap();

/**
 * Whether any of the things that an element was drawn from is another one now.
 * @param {Element} part
 * @param {unknown[]} sources
 */
export function isOutdated(part, sources) {
  const before = shown.get(part);
  shown.set(part, sources);
  return before?.length !== sources.length || sources.some((source, index) => source !== before[index]);
}

/** @param {Element} control */
function identity(control) {
  return control.id || (control.firstChild?.textContent ?? "");
}

/**
 * Redraws an element where its sources have changed. The focus and unfolded parts stay.
 * @param {string} id
 * @param {unknown[]} sources
 * @param {() => Child[]} draw
 */
export function update(id, sources, draw) {
  const parent = byId(id, HTMLElement);
  if (!isOutdated(parent, sources)) return;
  const { activeElement } = document;
  const focused = activeElement && parent.contains(activeElement) ? identity(activeElement) : null;
  const opened = new Set([...parent.querySelectorAll("details")].filter((part) => part.open).map((part) => part.id));
  fill(parent, ...draw());
  for (const part of parent.querySelectorAll("details")) part.open = opened.has(part.id);
  if (focused === null) return;
  const again = [...parent.querySelectorAll("button, select, summary")].find((control) => identity(control) === focused);
  if (again instanceof HTMLElement) again.focus({ preventScroll: true });
}

/**
 * @template {HTMLElement} Kind
 * @param {string} id
 * @param {Kind} part
 */
export function named(id, part) {
  part.id = id;
  return part;
}

/**
 * @param {string} className
 * @param {() => unknown} onClick
 * @param {...Child} children
 */
export function button(className, onClick, ...children) {
  const made = element("button", className, ...children);
  made.type = "button";
  made.addEventListener("click", onClick);
  return made;
}

/**
 * A button that is on or off.
 * @param {string} className
 * @param {boolean} isOn
 * @param {() => unknown} onClick
 * @param {...Child} children
 */
export function toggle(className, isOn, onClick, ...children) {
  return Object.assign(button(className, onClick, ...children), { ariaPressed: String(isOn) });
}

/** @param {Child} text */
export function muted(text) {
  return text ? element("p", "muted", text) : null;
}

/**
 * @param {string} title
 * @param {Child} badge
 */
export function heading(title, badge) {
  return element("div", "heading", element("h2", "", title), badge);
}

/** @typedef {{name: string, value: string, remark?: string | false, tone?: Tone | false}} Figure */

/** @param {(Figure | false | null | undefined)[]} all */
export function figures(all) {
  const tiles = all.flatMap((figure) => figure || []).map(({ name, value, remark, tone }) =>
    element("div", tone || "", element("dt", "", name), element("dd", "", value), remark && element("dd", "muted", remark)));
  return tiles.length > 0 && element("dl", "figures", ...tiles);
}

/**
 * @param {Tone} tone
 * @param {string} text
 */
export function chip(tone, text) {
  return element("span", `chip ${tone}`, text);
}

/**
 * @param {Tone} tone
 * @param {string | false | null | undefined} text
 */
export function notice(tone, text) {
  return text ? element("p", `notice ${tone}`, text) : null;
}

/** A longer list helps nobody, and slows the page. */
const MOST_ROWS = 100;

/**
 * @template Item
 * @param {Item[]} items
 * @param {(item: Item) => Child} draw
 */
export function rows(items, draw) {
  const list = element("ul", "rows", ...items.slice(0, MOST_ROWS).map((item) => element("li", "", draw(item))));
  const more = items.length - MOST_ROWS;
  if (more > 0) list.append(element("li", "row muted", `and ${more.toLocaleString()} more`));
  return list;
}

/**
 * A list under a heading, or nothing where it is empty.
 * @template Item
 * @param {string} title
 * @param {Item[] | undefined} items
 * @param {(item: Item) => Child} draw
 */
export function section(title, items, draw) {
  return items?.length ? element("section", "", element("h3", "", title), rows(items, draw)) : null;
}

/**
 * @param {string} id Keeps it unfolded across redraws.
 * @param {string} title
 * @param {...Child} children
 */
export function folded(id, title, ...children) {
  return named(id, element("details", "", named(`${id}-summary`, element("summary", "", title)), ...children));
}
