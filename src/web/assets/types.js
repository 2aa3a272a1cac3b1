// The parts of the API's replies that the page reads. Only the type checker loads this file.

/** @typedef {"good" | "warn" | "bad" | "busy" | "change" | "quiet"} Tone */
/** @typedef {{x: number, y: number}} Point */
/** @typedef {{kind: "router" | "link" | "flow", name: string}} Subject */
/** @typedef {string | {via: string}} Hop */
/** @typedef {{link: string, from: string, to: string}} ArcName */
/** @typedef {ArcName & {cost: number, previous?: number | null, interface?: string | null, state?: string}} Change */
/** @typedef {ArcName & {load: number, utilization: number | null, previous_load: number | null}} Load */
/** @typedef {{router: string, commands: string[], error?: string}} Commands */
/** @typedef {{name: string, paths: Hop[][]}} NamedPaths */
/** @typedef {{added: string[], changed: string[], removed: string[]}} Diff */
/** @typedef {{before: Hop[], after: Hop[]}} Moved */
/** @typedef {{author: string, created_at: string, comment?: string}} Stamp */

/**
 * @typedef {object} Layout
 * @property {(Point & {name: string, managed: boolean})[]} routers
 * @property {{id: string, a: string, b: string, bend: number, capacity: number | null, delay: number | null, scope: string | null}[]} links
 */

/**
 * @typedef {object} WeightFacts
 * @property {string | null} interface
 * @property {number | null} declared
 * @property {number | null} wanted
 * @property {number | null} running
 * @property {number} [load]
 * @property {number} [utilization]
 * @property {boolean} [drained]
 * @property {boolean} drifted
 * @property {boolean} down
 */

/** @typedef {ArcName & WeightFacts} Weight */
/** @typedef {{read_at: string | null, weights: Weight[]}} Weights */

/**
 * @typedef {object} FlowSpec
 * @property {string} name
 * @property {Hop[]} [path]
 * @property {Hop[][]} [paths]
 * @property {Hop[]} [backup]
 * @property {string} [from]
 * @property {string} [to]
 * @property {string} [strategy]
 * @property {string[]} [through]
 * @property {string[]} [avoid]
 * @property {number | string} [demand]
 */

/** @typedef {{flows: FlowSpec[], objective?: string} & Record<string, unknown>} PlanSpec */

/**
 * @typedef {object} RunningFlow
 * @property {string} name
 * @property {"on-path" | "off-path" | "degraded" | "unknown"} state
 * @property {string} evidence
 * @property {string} [reason]
 * @property {Hop[][]} designated
 * @property {Hop[][]} running
 */

/**
 * @typedef {object} SolvedFlow
 * @property {string} name
 * @property {Hop[][]} extra_paths
 * @property {string[]} forced_by
 * @property {Hop[][]} [paths]
 */

/**
 * @typedef {Partial<Record<"precision" | "changes" | "moved_pairs" | "moved_pairs_bound" | "moved_traffic"
 *   | "moved_traffic_bound" | "utilization" | "previous_utilization" | "peak_utilization" | "failure_utilization"
 *   | "previous_failure_utilization", number>>} Summary
 */

/**
 * The result of a solve, with what a stored plan or a dry run adds to it.
 * @typedef {object} Result
 * @property {string} status
 * @property {Summary} summary
 * @property {Change[]} weights
 * @property {SolvedFlow[]} flows
 * @property {Load[]} [loads]
 * @property {string} [explanation]
 * @property {{flows: string[], explanation: string, paths: NamedPaths[], pins?: Change[]}} [conflict]
 * @property {{flows: NamedPaths[], applied: boolean, overloaded?: Load[]}} [repair]
 * @property {Change[][]} [steps]
 * @property {Moved[]} [moved]
 * @property {string[]} [warnings]
 * @property {{name: string, reason: string}[]} [degraded]
 * @property {Commands[][]} [commands]
 * @property {string} [needs_approval]
 * @property {number | null} [replaces]
 * @property {Diff} [diff]
 * @property {string[]} [cut_off]
 */

/** @typedef {{id: number, state: string}} RolloutRef */
/** @typedef {Result & Stamp & {id: number, plan: PlanSpec}} Plan */
/** @typedef {Stamp & {id: number, current: boolean, installed: boolean, restored_from?: number, rollout: RolloutRef | null}} PlanEntry */

/**
 * @typedef {object} Failure
 * @property {number | null} utilization
 * @property {{utilization: number | null, lost_traffic: number, flows: NamedPaths[]}[]} scenarios
 * @property {Load[]} [loads]
 */

/** @typedef {{rate: number, pairs: number, demands: {from: string, to: string, rate: number}[]}} Carried */
/** @typedef {Stamp & {name: string, state: string, in_force: boolean | null}} Drain */

/**
 * @typedef {object} Step
 * @property {Change[]} changes
 * @property {string} [state]
 * @property {boolean} [undo]
 * @property {Commands[]} [sent]
 */

/** @typedef {Change & {or_cost?: number}} Standing */
/** @typedef {{on_path: number, off_path: number, degraded: number, unknown: number}} FlowCounts */

/**
 * @typedef {object} Progress
 * @property {number} plan_id
 * @property {number} revision
 * @property {string} [reason]
 * @property {string} [waiting_for]
 * @property {string} [approved_by]
 * @property {string[]} [warnings]
 * @property {Standing[]} [standing]
 * @property {FlowCounts} [flows]
 */

/** @typedef {RolloutRef & Progress & Stamp} RolloutEntry */
/** @typedef {{diff: Diff, degraded: {name: string, reason: string}[], summary: Summary, moved: Moved[], commands: Commands[][]}} Review */
/** @typedef {RolloutEntry & {steps: Step[], review?: Review}} Rollout */

/**
 * @typedef {object} RouterStatus
 * @property {string} name
 * @property {boolean | null} reachable
 * @property {string | null} last_error
 * @property {boolean} unsaved
 * @property {(ArcName & {interface: string | null, expected: number, running: number})[]} drift
 */

/**
 * @typedef {object} Status
 * @property {string} mode
 * @property {number | null} topology_id
 * @property {{id: number, status: string} | null} plan
 * @property {number | null} running_utilization
 * @property {FlowCounts | null} flows
 * @property {{name: string}[]} degraded
 * @property {Rollout | null} rollout
 * @property {Standing[]} part_way
 * @property {{rollout_id: number, plan_id: number} | null} withheld
 * @property {RouterStatus[]} routers
 * @property {{path: string, error: string | null}[]} files
 * @property {string | null} discovery_error
 * @property {boolean} store_writable
 * @property {string | null} [config_error]
 * @property {Drain[]} drains
 * @property {{error: string | null}} [ospfv3]
 * @property {Stamp & {reason: string}} [freeze]
 * @property {boolean} [leader]
 */

export {};
