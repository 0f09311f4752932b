// What the list and the detail both say of a call.
import { element } from "./dom.js";
import { duration, preciseDuration, words } from "./format.js";

export const criteria = ["guidance_provided", "forwarding_started", "early_media_after_forwarding"];

export const flag = (criterion) => element("span", { class: "flag", role: "img" }, criterion[0].toUpperCase());

export function setFlag(node, criterion, met) {
  node.classList.toggle("on", met);
  node.ariaLabel = node.title = `${words(criterion)}: ${met ? "yes" : "no"}`;
}

export function length(call, now) {
  const began = Date.parse(call.began);
  return call.ended ? preciseDuration(Date.parse(call.ended) - began) : duration(now - began);
}

export function playing({ hears, playing: prompt }) {
  if (hears === "nothing") return prompt ?? "";
  if (!prompt || prompt === hears) return words(hears);
  return hears === "announcement" ? prompt : `${words(hears)}: ${prompt}`;
}

export const outcome = (call) => [call.status, words(call.outcome ?? "")].filter(Boolean).join(" ");
