// The URL's hash says what is shown: #calls, #ended, #prompts or #builtin, and #calls/7 or #ended/7 for a call.

export function route() {
  const [, list = "calls", id] = location.hash.match(/^#(calls|ended|prompts|builtin)(?:\/(\d{1,15}))?$/) ?? [];
  const section = list === "calls" || list === "ended" ? "calls" : "prompts";
  return { section, list, call: section === "calls" && id ? Number(id) : undefined };
}
