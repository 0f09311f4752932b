// The URL's hash says what is shown: a list, such as #calls, and #calls/7 or #ended/7 for a call.

const sectionOf = { calls: "calls", ended: "calls", prompts: "prompts", builtin: "prompts", subscribers: "subscribers", rules: "rules", switched: "rules" };
const pattern = new RegExp(`^#(${Object.keys(sectionOf).join("|")})(?:/(\\d{1,15}))?$`);

export function route() {
  const [, list = "calls", id] = location.hash.match(pattern) ?? [];
  const section = sectionOf[list];
  return { section, list, call: section === "calls" && id ? Number(id) : undefined };
}
