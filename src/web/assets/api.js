// Calls the daemon, and keeps the token.

const TOKEN_KEY = "pathweight-token";

/** A refusal, or no answer at all, which has status 0. */
export class ApiError extends Error {
  /**
   * @param {number} status
   * @param {{detail?: string, title?: string} & Record<string, unknown>} problem
   */
  constructor(status, problem) {
    super(problem.detail ?? problem.title ?? `The daemon answered with status ${status}.`);
    this.status = status;
    this.problem = problem;
  }
}

/** @param {unknown} error */
export function describe(error) {
  return error instanceof Error ? error.message : String(error);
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
 * @param {string} method
 * @param {string} route What follows `/v1/`.
 * @param {{body?: string, revision?: number | null}} [options] With a revision, the request holds
 *   for that one only. With null, it holds only if there is none yet.
 */
export async function request(method, route, { body, revision } = {}) {
  const headers = new Headers();
  if (hasToken()) headers.set("Authorization", `Bearer ${sessionStorage.getItem(TOKEN_KEY)}`);
  if (body !== undefined) headers.set("Content-Type", "application/yaml");
  if (revision === null) headers.set("If-None-Match", "*");
  else if (revision !== undefined) headers.set("If-Match", `"${revision}"`);
  const response = await fetch(`v1/${route}`, { method, headers, body: body ?? null, cache: "no-store" }).catch(() => {
    const doubt = method === "POST" ? " It may have received the request." : "";
    throw new ApiError(0, { detail: `The daemon does not answer.${doubt}` });
  });
  if (response.ok) return response;
  throw new ApiError(response.status, await response.json().catch(() => ({})));
}

/**
 * Reads something that may not exist yet.
 * @param {string} route
 */
export async function find(route) {
  try {
    return await request("GET", route);
  } catch (error) {
    if (error instanceof ApiError && error.status === 404) return null;
    throw error;
  }
}

/**
 * @template Reply
 * @param {string} route
 * @returns {Promise<Reply | null>}
 */
export async function read(route) {
  return (await find(route))?.json() ?? null;
}
