// Talking to the service, and noticing when it has gone and come back.

const POLL_MS = 500;
const PATIENCE_MS = 3000;

/** The response, or an Error that carries the service's own sentence. */
export async function request(url, options) {
  let response;
  try {
    response = await fetch(url, options);
  } catch (cause) {
    throw new Error("The service did not answer; check that it is running.", { cause });
  }
  if (response.status === 401) location.assign("/login");
  if (response.ok) return response;
  const unexplained = { detail: `The service failed (${response.status}); see its terminal.` };
  throw new Error((await response.json().catch(() => unexplained)).detail);
}

export async function get(path, query = {}, options = {}) {
  const given = Object.entries(query).filter(([, value]) => value != null);
  return (await request(`${path}?${new URLSearchParams(given)}`, options)).json();
}

export async function post(path, body = {}) {
  const headers = { "Content-Type": "application/json" };
  return (await request(path, { method: "POST", headers, body: JSON.stringify(body) })).json();
}

const watchers = [];

/** Call back twice a second with the rig's status, or with null while it cannot be had. */
export function watch(callback) {
  watchers.push(callback);
  if (watchers.length === 1) poll();
}

async function poll() {
  const signal = AbortSignal.timeout(PATIENCE_MS);
  const status = await get("/api/status", {}, { signal }).catch(() => null);
  setTimeout(poll, POLL_MS);
  for (const callback of watchers) callback(status);
}
