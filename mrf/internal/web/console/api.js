// The server's HTTP API. Paths are relative, so that a proxy can put the console under a prefix.

const tokenKey = "mrf.token";
const patience = 10_000;

export class Unreachable extends Error {}

// Refusal is an error that the server answered with. Its body may say more, such as which field is wrong.
export class Refusal extends Error {
  constructor(status, body) {
    super(body.error ?? `HTTP status ${status}`);
    this.status = status;
    this.body = body;
  }
}

export const hasToken = () => sessionStorage.getItem(tokenKey) !== null;
export const setToken = (token) => sessionStorage.setItem(tokenKey, token);

async function request(path, options = {}) {
  const headers = { ...options.headers, ...(hasToken() && { Authorization: `Bearer ${sessionStorage.getItem(tokenKey)}` }) };
  const response = await fetch(`api/v1/${path}`, { ...options, headers, cache: "no-store" }).catch(unreachable);
  if (response.ok) return response;
  throw new Refusal(response.status, await response.json().catch(() => ({}))); // a proxy's error is not JSON
}

const put = (path, value) => request(path, { method: "PUT", headers: { "Content-Type": "application/json" }, body: JSON.stringify(value) });

async function get(path, query = {}) {
  const given = Object.entries(query).filter(([, value]) => value !== "");
  const response = await request(`${path}?${new URLSearchParams(given)}`, { signal: AbortSignal.timeout(patience) });
  return response.json().catch(unreachable);
}

/** @returns {never} */
function unreachable(cause) {
  throw new Unreachable("the server cannot be reached", { cause });
}

function segment(name) {
  // The browser would resolve these, and ask for another resource.
  if (name === "." || name === "..") throw new Error(`"${name}" cannot be used as a name`);
  return encodeURIComponent(name);
}

const promptPath = (name) => `prompts/${name.split("/").map(segment).join("/")}`;
const subscriberPath = (number) => `subscribers/${segment(number)}`;
const switchPath = (rule) => `rules/${segment(rule)}/switch`;

export const status = () => get("status");
export const calls = (query) => get("calls", query);
export const call = (id) => get(`calls/${id}`);
export const endCall = (id) => request(`calls/${id}`, { method: "DELETE" });
export const prompts = (query) => get("prompts", query);
export const audio = async (name) => (await request(promptPath(name))).blob();
export const putPrompt = async (path, file) => request(promptPath(path), { method: "PUT", body: file });
export const deletePrompt = async (name) => request(promptPath(name), { method: "DELETE" });
export const subscribers = (query) => get("subscribers", query);
export const profile = async (number) => get(subscriberPath(number));
export const putProfile = async (number, profile) => put(subscriberPath(number), profile);
export const deleteProfile = async (number) => request(subscriberPath(number), { method: "DELETE" });
export const exportSubscribers = async () => (await request("subscribers?format=csv")).blob().catch(unreachable);
export const importProgress = () => get("import");
export const schedules = () => get("schedules");
export const rules = (query) => get("rules", query);
export const putSwitch = async (rule, setting) => put(switchPath(rule), setting);
export const deleteSwitch = async (rule) => request(switchPath(rule), { method: "DELETE" });

export async function importSubscribers(file, dryRun) {
  // Windows gives a CSV file the type of Excel's own.
  const response = await request(`subscribers?dry_run=${dryRun}`, { method: "POST", headers: { "Content-Type": "text/csv" }, body: file });
  return response.json().catch(unreachable);
}
