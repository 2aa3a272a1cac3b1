// Draws a scene, and tells what is under the pointer. All is in pixels, so lines and labels keep their size at any zoom.

/** @import {Arc, Graph, Router} from "./graph.js" */
/** @import {ArcLook, Scene} from "./scene.js" */
/** @import {Point, Subject} from "./types.js" */

import { Curve } from "./curve.js";
import { byId, element, fill } from "./dom.js";
import { LABEL_HEIGHT, Labels } from "./labels.js";
import { band } from "./loads.js";
import { bandwidth, direction, percent } from "./text.js";
import { Viewport } from "./viewport.js";

/** With fewer pixels than this between routers, the map shows only what matters. */
const CROWDED = 90;
/** With more, there is room for every label. */
const ROOMY = 170;
/** From the bottom to the top. */
const STROKES = ["idle", "carrying", "low", "down", "drained", "medium", "high", "over"];
/** Where a router's name may go. */
const BEARINGS = [6, 2, 0, 4, 7, 5, 1, 3].map((eighth) => (eighth * Math.PI) / 4);

const frame = byId("map", HTMLElement);
const tooltip = byId("tooltip", HTMLElement);
const zoom = byId("zoom", HTMLElement);
const drawing = shape("g", {});
const pointer = shape("path", { class: "pointed" });
frame.append(shape("svg", { "aria-hidden": "true" }, pointer, drawing));

/** @type {Scene | null} */
let scene = null;
/** @type {{curves: Map<Arc, Curve>, dots: Map<Router, Point>}} What is in view. */
let drawn = { curves: new Map(), dots: new Map() };
let isDue = false;
/** @type {(subject: Subject | null, otherwise: boolean) => void} */
let choose = () => {};

const viewport = new Viewport(frame, {
  moved: schedule,
  clicked: (at, event) => choose(subjectAt(at, event.pointerType === "touch" ? 2 : 1), event.shiftKey),
  pointed: point,
});
byId("zoom-in", HTMLElement).addEventListener("click", () => viewport.zoomBy(1.6));
byId("zoom-out", HTMLElement).addEventListener("click", () => viewport.zoomBy(1 / 1.6));
byId("zoom-fit", HTMLElement).addEventListener("click", () => viewport.fit());

/** @param {typeof choose} listener Is told what was clicked, and whether Shift was held. */
export function onChoice(listener) {
  choose = listener;
}

/** @param {Scene} next */
export function show(next) {
  if (next.graph !== scene?.graph) viewport.hold(next.graph.ranked);
  scene = next;
  schedule();
}

/**
 * @param {Point[]} points
 * @param {boolean} closely Whether to zoom in on them too.
 */
export function reveal(points, closely) {
  if (scene) viewport.reveal(points, closely ? (viewport.scale * 0.8 * ROOMY) / spacing(scene.graph) : 0);
}

/** @param {Graph} graph Gives the pixels between routers, were they spread evenly. A small network is never crowded. */
function spacing({ routers }) {
  return Math.max(routers.size <= 30 ? ROOMY : 0, viewport.scale * Math.sqrt(viewport.area / routers.size));
}

function schedule() {
  if (isDue) return;
  isDue = true;
  requestAnimationFrame(() => {
    isDue = false;
    if (scene) draw(scene);
  });
}

/**
 * @param {string} tag
 * @param {Record<string, string | number>} attributes
 * @param {...(Node | string)} children
 */
function shape(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, String(value));
  made.append(...children);
  return made;
}

/** Strokes of one class share an element, which keeps a large map quick. */
class Strokes {
  /** @type {Map<string, string>} */
  #data;

  /** @param {string[]} [order] */
  constructor(order = []) {
    this.#data = new Map(order.map((className) => [className, ""]));
  }

  /**
   * @param {string} className
   * @param {string} data
   */
  add(className, data) {
    this.#data.set(className, (this.#data.get(className) ?? "") + data);
  }

  /** @param {string} className */
  group(className) {
    return shape("g", { class: className }, ...[...this.#data].flatMap(([own, d]) => (d ? shape("path", { class: own, d }) : [])));
  }
}

/** @param {Scene} scene */
function draw(scene) {
  const { graph } = scene;
  const [project, room] = [viewport.projection(), spacing(graph)];
  const weight = Math.max(0.3, Math.min(1, room / ROOMY, viewport.width / 640));
  const radius = Math.max(2.6, 8 * weight);
  drawn = { curves: new Map(), dots: new Map() };
  for (const arc of graph.arcs) {
    const curve = new Curve(project(arc.tail), project(arc.head), arc.bend * Math.min(viewport.scale, 1.5));
    if (curve.mayCross(viewport)) drawn.curves.set(arc, curve);
  }
  for (const router of graph.ranked) {
    const { x, y } = project(router);
    if (x > -20 && y > -20 && x < viewport.width + 20 && y < viewport.height + 20) drawn.dots.set(router, { x, y });
  }
  const stressed = new Set([...scene.routes.flatMap((route) => route.arcs), ...scene.halos.keys()]);
  const named = new Set([...stressed].flatMap((arc) => [arc.tail, arc.head]));
  const dots = [...drawn.dots].map(([router, { x, y }]) => {
    const mark = scene.marks.get(router);
    const isMinor = scene.dims && !mark && !named.has(router);
    return shape("circle", { class: `router ${mark?.kind ?? ""} ${isMinor ? "minor" : ""}`, "data-name": router.name, cx: x, cy: y, r: mark ? Math.max(radius + 1, 5.5) : radius });
  });
  frame.style.setProperty("--weight", String(weight));
  frame.classList.toggle("crowded", graph.routers.size > 60 && room < ROOMY);
  frame.classList.toggle("dims", scene.dims);
  const routers = shape("g", {});
  for (const dot of dots.reverse()) routers.append(dot);
  fill(drawing, ...links(scene, room, weight), ...routes(scene, weight), routers, labels(scene, { room, radius, stressed, named }));
  point(null);
}

/**
 * Each direction is the half of a link next to the router that it leaves.
 * @param {Scene} scene
 * @param {number} room
 * @param {number} weight
 */
function links({ graph, arcs, halos }, room, weight) {
  const [areas, glows, heads] = [new Strokes(), new Strokes(), new Strokes()];
  const [lines, lit] = [new Strokes(STROKES), new Strokes(STROKES)];
  for (const [arc, curve] of drawn.curves) {
    const stroke = strokeOf(arcs.get(arc));
    const level = ["low", "medium", "high", "over"].indexOf(stroke === "carrying" ? "low" : stroke);
    const size = (5 + 1.4 * level) * Math.max(weight, 0.55);
    const hasHead = level >= 0 && curve.length > 7 * size && (level > 1 || room >= ROOMY);
    (halos.has(arc) ? lit : lines).add(stroke, curve.trace(hasHead ? 0.5 - (1.6 * size) / curve.length : 0.5));
    if (hasHead) heads.add(stroke, curve.arrow(0.5, size));
    if (arc.wire.scope) areas.add(`area-${areaColour(graph, arc.wire.scope)}`, curve.trace(0.5));
    if (halos.has(arc)) glows.add(halos.get(arc) ?? "", curve.trace(0.5));
  }
  return [areas.group("areas"), lines.group("links faded"), glows.group("halos"), lit.group("links"), heads.group("heads faded")];
}

/**
 * @param {ArcLook | undefined} look
 * @returns {string}
 */
export function strokeOf(look) {
  return look?.down ? "down" : look?.drained ? "drained" : band(look);
}

/**
 * The backbone has a colour of its own, and the others take turns.
 * @param {Graph} graph
 * @param {string} scope
 */
export function areaColour({ scopes }, scope) {
  const index = scopes.indexOf(scope);
  return index === 0 ? 0 : 1 + ((index - 1) % 6);
}

/**
 * Routes that share a link direction run side by side.
 * @param {Scene} scene
 * @param {number} weight
 */
function routes({ routes, dims }, weight) {
  /** @type {Map<Arc, number>} */
  const lanes = new Map();
  const used = new Set(routes.flatMap(({ arcs }) => arcs));
  /** @type {(arc: Arc) => number} */
  const firstLane = (arc) => (!dims ? 4 + 8 * weight : arc.wire.arcs.every((either) => used.has(either)) ? 3.5 : 0);
  return routes.map(({ kind, arcs, name }) => {
    let [line, heads] = ["", ""];
    for (const arc of arcs) {
      const [curve, aside] = [drawn.curves.get(arc), lanes.get(arc) ?? firstLane(arc)];
      lanes.set(arc, aside + (dims ? 7 : 5));
      line += curve?.trace(1, aside) ?? "";
      if (curve && curve.length > 36) heads += curve.arrow(0.62 + 5 / curve.length, dims ? 6.5 : 5.5, aside);
    }
    const parts = [["casing", line], ["line", line], ["head", heads]].map(([own = "", d = ""]) => shape("path", { class: own, d }));
    return shape("g", { class: `route ${kind}`, "data-name": name }, ...parts);
  });
}

/**
 * The places around a router, with those that its links leave free first.
 * @param {Router} router
 * @param {Point} dot
 * @param {number} radius
 */
function beside(router, dot, radius) {
  const taken = router.arcs.map(({ head }) => Math.atan2(head.y - router.y, head.x - router.x));
  /** @type {(bearing: number) => number} */
  const nearness = (bearing) => taken.reduce((most, angle) => Math.max(most, Math.cos(angle - bearing)), 0.4);
  const bearings = BEARINGS.toSorted((a, b) => nearness(a) - nearness(b));
  return (/** @type {number} */ width) => bearings.map((bearing) => {
    const [x, y] = [Math.cos(bearing), Math.sin(bearing)];
    return { x: dot.x + x * (radius + 4) + (Math.round(x) * width) / 2, y: dot.y + y * (radius + 2) + (Math.round(y) * LABEL_HEIGHT) / 2 };
  });
}

/**
 * @param {Scene} scene
 * @param {{room: number, radius: number, stressed: Set<Arc>, named: Set<Router>}} manner
 */
function labels(scene, { room, radius, stressed, named }) {
  const [all, insists] = [new Labels(viewport), { insists: true }];
  const [controls, origin] = [zoom.getBoundingClientRect(), frame.getBoundingClientRect()];
  all.reserve({ left: controls.left - origin.left, top: controls.top - origin.top, right: viewport.width, bottom: viewport.height });
  for (const dot of drawn.dots.values()) all.keepClear(dot, radius);
  /** @type {(curve: Curve, shares: number[], mayStepAside?: boolean) => (width: number) => Point[]} Off its line, a label can pass for another link's. */
  const along = (curve, shares, mayStepAside = curve.length > 90) => (width) => {
    const clear = 8 + Math.abs(curve.heading.y) * (width / 2) + Math.abs(curve.heading.x) * (LABEL_HEIGHT / 2);
    return (mayStepAside ? [0, -clear, clear] : [0]).flatMap((aside) => shares.map((share) => curve.at(share, aside)));
  };
  /** @type {(is: (router: Router) => boolean, kind: string, manner: {air?: number, insists?: boolean}) => void} */
  const name = (is, kind, manner) => drawn.dots.forEach((dot, router) => {
    const mark = scene.marks.get(router);
    if (is(router)) all.place(mark?.text ? `${mark.text} ${router.name}` : router.name, mark ? `badge tag ${mark.kind}` : kind, beside(router, dot, radius + (mark ? 4 : 0)), manner);
  });
  const looks = [...drawn.curves].flatMap(([arc, curve]) => {
    const look = scene.arcs.get(arc);
    return look ? { arc, curve, look } : [];
  }).sort((a, b) => (b.look.utilization ?? 0) - (a.look.utilization ?? 0));
  /** @type {(is: (arc: Arc, look: ArcLook, curve: Curve) => boolean, manner: {insists?: boolean, air?: number}) => void} */
  const figure = (is, manner) => looks.forEach(({ arc, curve, look }) => {
    const text = is(arc, look, curve) && figureOf(look, scene.labels);
    if (!text) return;
    const onLine = along(curve, [0.27, 0.2, 0.34], isHot(look) || (Boolean(look.change) && curve.length > 120));
    // On a short link it would hide the colour that it explains.
    const places = (/** @type {number} */ width) => onLine(width).slice(isHot(look) && curve.length < 70 ? 3 : 0);
    all.place(text, `badge figure ${scene.labels === "load" ? band(look) : "cost"}`, places, manner);
  });
  /** @type {(look: ArcLook) => boolean} */
  const isHot = (look) => scene.labels === "load" && (look.utilization ?? 0) > 0.8;

  name((router) => scene.marks.has(router), "name", insists);
  name((router) => !scene.marks.has(router) && (named.has(router) || scene.graph.routers.size <= 30), "name", { insists: named.size < 30 });
  for (const { curve, look } of looks) {
    if (look.change) all.place(look.change, `badge ${look.drifted ? "drift" : "change"}`, along(curve, [0.27, 0.36, 0.18, 0.45]), { insists: viewport.width > 500 });
  }
  for (const { arc, text, kind } of scene.tags) {
    const curve = drawn.curves.get(arc);
    if (curve) all.place(text, `badge tag ${kind}`, along(curve, [0.5, 0.42, 0.58, 0.34, 0.66], true), insists);
  }
  figure((_, look) => isHot(look), insists);
  figure((arc, look, curve) => !isHot(look) && stressed.has(arc) && curve.length > 70, {});
  if (scene.graph.routers.size > 30 && !(scene.dims && room < CROWDED)) {
    // The other names stay off what is being pointed out.
    for (const { arc, curve, look } of looks) {
      const dots = stressed.has(arc) || isHot(look) ? Math.min(200, Math.ceil(curve.length / 12)) : 0;
      for (let dot = 1; dot < dots; dot++) all.keepClear(curve.at(dot / dots), 5);
    }
    name((router) => !scene.marks.has(router) && !named.has(router), scene.dims ? "name minor" : "name", { air: Math.max(0, (CROWDED + 20 - room) / 2.5, scene.dims ? (2 * ROOMY - room) / 12 : 0) });
  }
  const isWorthIt = (/** @type {ArcLook} */ look) => (room >= ROOMY && viewport.width > 500) || (room >= CROWDED && (scene.labels === "cost" || (look.utilization ?? 0) >= 0.5));
  if (!scene.dims) {
    figure((arc, look, curve) => !isHot(look) && !stressed.has(arc) && curve.length > 60 && isWorthIt(look), { air: scene.graph.routers.size > 60 ? 12 : 0 });
  }

  return shape("g", { class: "labels" }, ...all.placed.map(({ text, kind, x, y, width }) => {
    const plate = kind.includes("badge") ? [shape("rect", { x: -width / 2, y: -8.5, width, height: 17, rx: 8.5 })] : [];
    return shape("g", { class: kind, transform: `translate(${x.toFixed(1)} ${y.toFixed(1)})` }, ...plate, shape("text", { y: 4.2 }, text));
  }));
}

/**
 * @param {ArcLook} look
 * @param {Scene["labels"]} kind
 */
function figureOf({ cost, load, utilization, change }, kind) {
  if (kind === "cost") return !change && String(cost ?? "?");
  return Boolean(load) && (typeof utilization === "number" ? percent(utilization) : bandwidth(load ?? 0));
}

/**
 * @param {Point} at
 * @param {number} slack A finger needs more than a mouse.
 * @returns {Subject | null}
 */
function subjectAt(at, slack) {
  /** @type {Subject | null} */
  let found = null;
  let least = 11 * slack;
  for (const [{ name }, { x, y }] of drawn.dots) {
    const distance = Math.hypot(x - at.x, y - at.y);
    if (distance < least) [found, least] = [{ kind: "router", name }, distance];
  }
  if (found) return found;
  least = 7 * slack;
  for (const [arc, curve] of drawn.curves) {
    const distance = curve.distance(at);
    if (distance < least) [found, least] = [{ kind: "link", name: arc.link }, distance];
  }
  return found;
}

/** @param {Point | null} at */
function point(at) {
  const subject = at && subjectAt(at, 1);
  const arcs = (subject && scene?.graph.around(subject)) ?? [];
  pointer.setAttribute("d", arcs.map((arc) => drawn.curves.get(arc)?.trace(0.5) ?? "").join(""));
  frame.classList.toggle("pointing", Boolean(subject));
  tooltip.hidden = !subject;
  if (!subject) return;
  const lines = subject.kind === "link" ? arcs.map((arc) => {
    const look = scene?.arcs.get(arc);
    return element("p", "", [direction(arc), `cost ${look?.cost ?? "unknown"}`, look && figureOf(look, "load")].filter(Boolean).join(" · "));
  }) : [];
  fill(tooltip, element("strong", "", subject.name), ...lines);
  const left = Math.max(0, Math.min(at.x + 14, viewport.width - tooltip.offsetWidth));
  tooltip.style.translate = `${left}px ${Math.min(at.y + 16, viewport.height - tooltip.offsetHeight)}px`;
}
