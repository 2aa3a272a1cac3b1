// The routers and links of one topology, indexed for drawing.

/** @import {ArcName, Hop, Layout, Point, Subject} from "./types.js" */
/** @typedef {Layout["routers"][number] & {arcs: Arc[]}} Router */
/** @typedef {Layout["links"][number] & {arcs: Arc[]}} Link */
/** @typedef {ArcName & {tail: Router, head: Router, wire: Link, bend: number}} Arc */

export class Graph {
  /** @type {Map<string, Router>} */
  routers = new Map();
  /** @type {Map<string, Link>} */
  links = new Map();
  /** @type {Arc[]} */
  arcs = [];

  /**
   * @param {number} id The topology's.
   * @param {Layout} layout
   */
  constructor(id, { routers, links }) {
    this.id = id;
    for (const router of routers) this.routers.set(router.name, { ...router, arcs: [] });
    for (const link of links) {
      /** @type {Link} */
      const wire = { ...link, arcs: [] };
      const [a, b] = [this.routers.get(link.a), this.routers.get(link.b)];
      if (!a || !b) continue;
      this.links.set(link.id, wire);
      for (const [tail, head, bend] of /** @type {const} */ ([[a, b, link.bend], [b, a, -link.bend]])) {
        const arc = { link: link.id, from: tail.name, to: head.name, tail, head, wire, bend };
        for (const list of [this.arcs, wire.arcs, tail.arcs]) list.push(arc);
      }
    }
    /** The best connected first. */
    this.ranked = [...this.routers.values()].sort((a, b) => b.arcs.length - a.arcs.length);
    /** The areas or levels, with the backbone first. */
    this.scopes = [...new Set(links.flatMap((link) => link.scope ?? []))].sort((a, b) =>
      (a.startsWith("level") ? -1 : 1) * a.localeCompare(b, "en", { numeric: true }));
  }

  /** @param {{link: string, from: string}} name */
  arc({ link, from }) {
    return this.links.get(link)?.arcs.find((arc) => arc.from === from);
  }

  /**
   * Items by their link direction. Those of another topology are left out.
   * @template {ArcName} Item
   * @param {Item[] | undefined} items
   */
  index(items = []) {
    /** @type {Map<Arc, Item>} */
    const indexed = new Map();
    for (const item of items) {
      const arc = this.arc(item);
      if (arc) indexed.set(arc, item);
    }
    return indexed;
  }

  /**
   * The link directions of some paths. A hop takes all parallel links, unless one is named.
   * @param {Hop[][]} paths
   */
  along(paths) {
    /** @type {Set<Arc>} */
    const arcs = new Set();
    for (const hops of paths) {
      /** @type {Router | undefined} */
      let at;
      /** @type {string | null} */
      let via = null;
      for (const hop of hops) {
        if (typeof hop !== "string") {
          via = hop.via;
          continue;
        }
        for (const arc of at?.arcs ?? []) if (arc.to === hop && (via ?? arc.link) === arc.link) arcs.add(arc);
        [at, via] = [this.routers.get(hop), null];
      }
    }
    return [...arcs];
  }

  /**
   * The link directions of a link, or those that leave or enter a router.
   * @param {Subject} subject
   */
  around({ kind, name }) {
    if (kind === "link") return this.links.get(name)?.arcs ?? [];
    return kind === "router" ? this.routers.get(name)?.arcs.flatMap((arc) => arc.wire.arcs) ?? [] : [];
  }
}

/**
 * @param {Iterable<Arc>} arcs
 * @returns {Point[]}
 */
export function ends(arcs) {
  return [...arcs].flatMap((arc) => [arc.tail, arc.head]);
}
