// The server's HTTP API. Paths are relative, so that a proxy can put the console under a prefix.

const tokenKey = "mrf.token";
const patience = 10_000;

export class Unreachable extends Error {}

// Refusal is an error that the server answered with.
export class Refusal extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

export const hasToken = () => sessionStorage.getItem(tokenKey) !== null;
export const setToken = (token) => sessionStorage.setItem(tokenKey, token);

async function request(path, options) {
  const headers = hasToken() ? { Authorization: `Bearer ${sessionStorage.getItem(tokenKey)}` } : {};
  const response = await fetch(`api/v1/${path}`, { headers, cache: "no-store", ...options }).catch(unreachable);
  if (response.ok) return response;
  const body = await response.json().catch(() => ({})); // a proxy's error is not JSON
  throw new Refusal(response.status, body.error ?? `HTTP status ${response.status}`);
}

async function get(path, query = {}) {
  const given = Object.entries(query).filter(([, value]) => value !== "");
  const response = await request(`${path}?${new URLSearchParams(given)}`, { signal: AbortSignal.timeout(patience) });
  return response.json().catch(unreachable);
}

function unreachable(cause) {
  throw new Unreachable("the server cannot be reached", { cause });
}

function promptPath(name) {
  const parts = name.split("/");
  // The browser would resolve these, and ask for another resource.
  if (parts.includes(".") || parts.includes("..")) throw new Error('a folder cannot be named "." or ".."');
  return `prompts/${parts.map(encodeURIComponent).join("/")}`;
}

export const status = () => get("status");
export const calls = (query) => get("calls", query);
export const call = (id) => get(`calls/${id}`);
export const endCall = (id) => request(`calls/${id}`, { method: "DELETE" });
export const prompts = (query) => get("prompts", query);
export const audio = async (name) => (await request(promptPath(name))).blob();
export const putPrompt = async (path, file) => request(promptPath(path), { method: "PUT", body: file });
export const deletePrompt = async (name) => request(promptPath(name), { method: "DELETE" });
