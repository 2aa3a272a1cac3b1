// Calls the daemon, and keeps the token.

const TOKEN_KEY = "pathweight-token";
/** A read waits for no solve and no router, so only a large reply can take long. */
const READ_LIMIT_MS = 60_000;

/** A refusal, or no answer at all, which has status 0. */
export class ApiError extends Error {
  /**
   * @param {number} status
   * @param {{detail?: string, title?: string, errors?: {message: string, line?: number}[]}} problem
   */
  constructor(status, problem) {
    super(problem.detail ?? problem.title ?? `The daemon answered with status ${status}.`);
    this.status = status;
    this.problem = problem;
  }
}

/**
 * @param {unknown} error
 * @param {boolean} [withLines] Lines mean something only in a body that the user wrote.
 */
export function describe(error, withLines = false) {
  const faults = error instanceof ApiError && error.problem.errors;
  if (faults) return faults.map(({ message, line }) => (withLines && line ? `Line ${line}: ${message}` : message)).join("\n");
  return error instanceof Error ? error.message : String(error);
}

/**
 * @param {unknown} error
 * @param {number} status
 */
export function hasStatus(error, status) {
  return error instanceof ApiError && error.status === status;
}

export function hasToken() {
  return sessionStorage.getItem(TOKEN_KEY) !== null;
}

/** @param {string} secret An empty one signs out. */
export function setToken(secret) {
  if (secret) sessionStorage.setItem(TOKEN_KEY, secret);
  else sessionStorage.removeItem(TOKEN_KEY);
}

/**
 * @typedef {object} Options
 * @property {string} [body]
 * @property {Record<string, string>} [query] Empty values are left out.
 * @property {number | null} [revision] The request holds for that one only or, with null, only if there is none yet.
 * @property {AbortSignal} [signal]
 */

/**
 * Gives the text of the reply.
 * @param {string} method
 * @param {string} route What follows `/v1/`.
 * @param {Options} options
 */
async function exchange(method, route, { body, query = {}, revision, signal }) {
  const headers = new Headers();
  if (hasToken()) headers.set("Authorization", `Bearer ${sessionStorage.getItem(TOKEN_KEY)}`);
  if (body !== undefined) headers.set("Content-Type", "application/yaml");
  if (revision === null) headers.set("If-None-Match", "*");
  else if (revision !== undefined) headers.set("If-Match", `"${revision}"`);
  const search = String(new URLSearchParams(Object.entries(query).filter(([, value]) => value !== "")));
  const silence = () => {
    const doubt = method === "GET" || query["dry_run"] ? "" : " It may have received the request.";
    throw new ApiError(0, { detail: `The daemon does not answer.${doubt}` });
  };
  const url = `v1/${route}${search && "?"}${search}`;
  const response = await fetch(url, { method, headers, body, signal, cache: "no-store" }).catch(silence);
  if (response.ok) return response.text().catch(silence);
  throw new ApiError(response.status, await response.json().catch(() => ({})));
}

/**
 * @template Reply
 * @param {string} method
 * @param {string} route
 * @param {Options} [options]
 * @returns {Promise<Reply>}
 */
export async function request(method, route, options = {}) {
  return JSON.parse(await exchange(method, route, options));
}

/** @type {Map<string, {text: string, value: unknown}>} The last reply of each kind of route. */
const replies = new Map();

/**
 * Reads something that may not exist yet. An unchanged reply gives the same object, so that nothing is redrawn for it.
 * @template Reply
 * @param {string} route
 * @param {Options} [options]
 * @returns {Promise<Reply | null>}
 */
export async function read(route, options) {
  try {
    const text = await exchange("GET", route, { signal: AbortSignal.timeout(READ_LIMIT_MS), ...options });
    const kind = route.replace(/\d+/, "ID");
    if (replies.get(kind)?.text !== text) replies.set(kind, { text, value: JSON.parse(text) });
    return /** @type {Reply} */ (replies.get(kind)?.value);
  } catch (error) {
    if (hasStatus(error, 404)) return null;
    throw error;
  }
}
