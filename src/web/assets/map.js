// Shows the daemon's drawing, and points things out on it.

/** @import {Arc, Tone} from "./types.js" */

import { byId, element, fill } from "./dom.js";
import { Viewport } from "./viewport.js";

/** @typedef {{kind: "flow" | "suggested", name: string}} Pick */

const frame = byId("map", HTMLElement);
const legend = byId("legend", HTMLElement);
const finder = byId("find-router", HTMLInputElement);
const viewport = new Viewport(frame);

/** @type {string | null | undefined} */
let source;
/** @type {Pick | null} */
let picked = null;
let halosShown = "";

byId("zoom-in", HTMLElement).addEventListener("click", () => viewport.zoomBy(1.6));
byId("zoom-out", HTMLElement).addEventListener("click", () => viewport.zoomBy(1 / 1.6));
byId("zoom-fit", HTMLElement).addEventListener("click", () => viewport.fit());
finder.addEventListener("input", () => {
  for (const router of routers()) {
    const place = router.transform.baseVal.getItem(0).matrix;
    if (router.classList.toggle("found", router.dataset["router"] === finder.value)) viewport.visit(place.e, place.f);
  }
});

/** @param {string} selector */
function parts(selector) {
  return [...frame.querySelectorAll(selector)].filter((part) => part instanceof SVGGraphicsElement);
}

function routers() {
  return parts(".router");
}

/** @param {Pick} pick */
function route({ kind, name }) {
  return parts(`.${kind}`).find((part) => part.dataset["name"] === name);
}

/** @param {string | null} drawing */
export function show(drawing) {
  if (drawing === source) return;
  source = drawing;
  halosShown = "";
  const svg = drawing && new DOMParser().parseFromString(drawing, "image/svg+xml").documentElement;
  if (svg instanceof SVGSVGElement) {
    fill(legend, svg.querySelector(".legend"));
    fill(frame, svg);
    viewport.attach(svg);
  } else {
    fill(legend);
    fill(frame, element("p", "", "There is no map to show yet."));
  }
  const names = byId("router-names", HTMLElement);
  fill(names, ...routers().map((router) => new Option(router.dataset["router"])));
  pick(picked);
}

/**
 * Shows one flow's paths alone, or with null the whole map again.
 * @param {Pick | null} flow
 */
export function pick(flow) {
  picked = flow;
  const chosen = flow && route(flow);
  frame.querySelector(".picked")?.classList.remove("picked");
  chosen?.classList.add("picked");
  frame.querySelector("svg")?.classList.toggle("picking", Boolean(chosen));
}

/**
 * A flow's designated paths in words, or null if the map does not hold it.
 * @param {Pick} flow
 */
export function pathsOf(flow) {
  const paths = route(flow)?.querySelectorAll("desc");
  return paths ? [...paths].map((path) => path.textContent) : null;
}

/** @param {string[]} names */
export function markUnreachable(names) {
  const unreachable = new Set(names);
  for (const router of routers()) router.classList.toggle("unreachable", unreachable.has(router.dataset["router"] ?? ""));
}

/**
 * Puts a halo under some link directions, and takes away any other.
 * @param {{arc: Arc, tone: Tone}[]} marks
 */
export function markArcs(marks) {
  const tones = new Map(marks.map(({ arc, tone }) => [JSON.stringify([arc.link, arc.from]), tone]));
  const wanted = JSON.stringify([...tones]);
  if (wanted === halosShown) return;
  halosShown = wanted;
  for (const halo of parts(".halo")) halo.remove();
  for (const arc of parts(".arc")) {
    const tone = tones.get(JSON.stringify([arc.dataset["link"], arc.dataset["from"]]));
    if (!tone) continue;
    const halo = document.createElementNS(arc.namespaceURI, "path");
    halo.setAttribute("class", `halo ${tone}`);
    halo.setAttribute("d", arc.getAttribute("d") ?? "");
    arc.parentNode?.prepend(halo);
  }
}
