// The parts of the API's replies that the page reads. Only the type checker loads this file.

/** @typedef {"good" | "warn" | "bad" | "busy" | "quiet"} Tone */
/** @typedef {string | {via: string}} Hop */
/** @typedef {{link: string, from: string, to: string}} Arc */
/** @typedef {Arc & {cost: number, previous?: number | null, interface?: string, state?: string}} Change */
/** @typedef {{router: string, commands: string[], error?: string}} Commands */
/** @typedef {{name: string, paths: Hop[][]}} NamedPaths */

/**
 * @typedef {object} Flow
 * @property {string} name
 * @property {number} designated_paths
 * @property {number} shortest_paths
 * @property {Hop[][]} extra_paths
 * @property {string[]} forced_by
 * @property {number} [bottleneck]
 */

/**
 * The result of a solve, with what a stored plan or a dry run adds to it.
 * @typedef {object} Result
 * @property {string} status
 * @property {{precision?: number, changes?: number, moved_pairs?: number, peak_utilization?: number}} summary
 * @property {Change[]} weights
 * @property {Flow[]} flows
 * @property {string} [explanation]
 * @property {{flows: string[], explanation: string}} [conflict]
 * @property {{flows: NamedPaths[], applied: boolean}} [repair]
 * @property {Change[][]} [steps]
 * @property {{before: Hop[], after: Hop[]}[]} [moved]
 * @property {string[]} [warnings]
 * @property {{name: string, reason: string}[]} [degraded]
 * @property {Commands[][]} [commands]
 * @property {string} [needs_approval]
 * @property {number | null} [replaces]
 * @property {string} [map]
 */

/** @typedef {{author: string, created_at: string}} Stamp */
/** @typedef {{flows: Record<string, unknown>[]} & Record<string, unknown>} PlanSpec */
/** @typedef {Result & Stamp & {id: number, plan: PlanSpec, rollout: {id: number} | null}} Plan */

/**
 * @typedef {object} Step
 * @property {Change[]} changes
 * @property {string} [state]
 * @property {boolean} [undo]
 * @property {Commands[]} [sent]
 */

/**
 * @typedef {object} Standing
 * @property {number} id
 * @property {number} plan_id
 * @property {string} state
 * @property {number} revision
 * @property {string} [reason]
 * @property {string} [waiting_for]
 * @property {string} [approved_by]
 * @property {string[]} [warnings]
 * @property {(Change & {or_cost?: number})[]} [standing]
 */

/** @typedef {Standing & Stamp} RolloutEntry */
/** @typedef {RolloutEntry & {steps: Step[]}} Rollout */

/**
 * @typedef {object} Router
 * @property {string} name
 * @property {boolean | null} reachable
 * @property {string | null} last_error
 * @property {(Arc & {expected: number, running: number})[]} drift
 */

/**
 * @typedef {object} Status
 * @property {string} mode
 * @property {number | null} topology_id
 * @property {{id: number} | null} plan
 * @property {number | null} running_precision
 * @property {{name: string}[]} degraded
 * @property {Rollout | null} rollout
 * @property {Router[]} routers
 * @property {{path: string, error: string | null}[]} files
 * @property {string | null} discovery_error
 * @property {boolean} store_writable
 */

export {};
