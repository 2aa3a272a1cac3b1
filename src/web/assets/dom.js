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

/** @type {WeakMap<Element, string>} */
const shown = new WeakMap();

/**
 * Redraws an element only where its data has changed, so that polling takes no focus or selection away.
 * @param {string} id
 * @param {unknown} data
 * @param {() => Child[]} draw
 */
export function update(id, data, draw) {
  const parent = byId(id, HTMLElement);
  const key = JSON.stringify(data ?? null);
  if (shown.get(parent) === key) return;
  shown.set(parent, key);
  const opened = new Set([...parent.querySelectorAll("details")].filter((part) => part.open).map((part) => part.id));
  fill(parent, ...draw());
  for (const part of parent.querySelectorAll("details")) part.open = opened.has(part.id);
}

/**
 * @param {string} className
 * @param {() => void} onClick
 * @param {...Child} children
 */
export function button(className, onClick, ...children) {
  const made = element("button", className, ...children);
  made.type = "button";
  made.addEventListener("click", onClick);
  return made;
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
 * @param {string | undefined} text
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
