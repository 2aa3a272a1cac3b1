// The map with its bar and legend.

/** @import {Scene} from "./scene.js" */

import { byId, element, isOutdated, named, toggle, update } from "./dom.js";
import * as map from "./map.js";
import { choice, compose, sceneSources } from "./scene.js";
import { changed, isRead, on, state } from "./state.js";

const STROKES = [
  ["low", "under 50%"], ["medium", "to 80%"], ["high", "to 100%"], ["over", "overloaded"], ["carrying", "carries traffic"], ["drained", "drained"], ["down", "down"],
];

const title = byId("map-title", HTMLElement);
on("leave", () => { choice.showsOther = null; });

/** @param {Partial<typeof choice>} changes */
function choose(changes) {
  Object.assign(choice, changes);
  changed();
}

/**
 * Explains only what the map has.
 * @param {Scene} scene
 */
function legend({ graph, arcs, routes, keys }) {
  const looks = [...arcs.values()];
  const strokes = new Set(looks.map(map.strokeOf));
  const hasBands = ["low", "medium", "high", "over"].some((stroke) => strokes.has(stroke));
  return [
    ...routes.map(({ kind, name }) => [`route ${kind}`, name]),
    ...keys,
    ...STROKES.filter(([stroke = ""], index) => (index < 4 ? hasBands : strokes.has(stroke))),
    ...(looks.some((look) => look.change && !look.drifted) ? [["pill change", "cost now → wanted"]] : []),
    ...(looks.some((look) => look.change && look.drifted) ? [["pill warn", "drifted cost"]] : []),
    ...graph.scopes.slice(0, 12).map((scope) => [`area area-${map.areaColour(graph, scope)}`, scope]),
  ];
}

export function drawAtlas() {
  const { graph } = state;
  byId("no-map", HTMLElement).hidden = Boolean(graph) || !state.status;
  if (!graph || !isOutdated(byId("map", HTMLElement), sceneSources())) return;
  const scene = compose(graph);
  const { other, isImagined, labels, focus } = scene;
  map.show(scene);
  // The view moves when there is something else to look at. While steering it does not close in, since the next click may be anywhere.
  if (isOutdated(title, [...new Set(focus)])) map.reveal(focus, state.tab !== "steer" || isImagined);
  title.textContent = scene.title;
  byId("atlas", HTMLElement).classList.toggle("imagined", isImagined);
  update("map-view", [other, isImagined, isRead()], () => [
    named("show-running", toggle("", !isImagined, () => choose({ showsOther: false }), isRead() ? "Running" : "Declared")),
    other && named("show-other", toggle("", isImagined, () => choose({ showsOther: true }), other)),
  ]);
  update("map-labels", [labels], () => /** @type {const} */ (["load", "cost"]).map((kind) =>
    named(`label-${kind}`, toggle("", labels === kind, () => choose({ labels: kind }), kind === "load" ? "Load" : "Costs"))));
  const keys = legend(scene);
  update("legend", [JSON.stringify(keys)], () => keys.map(([kind, name]) => element("li", "", element("span", `key ${kind}`), name)));
}
