// A subscriber's profile: its fields in a form, and its summary in the list.
import * as api from "./api.js";
import { element, find } from "./dom.js";
import { choice, clearProblem, integer, lines, list, record, showProblem, text } from "./fields.js";
import { counted } from "./format.js";
import { toggle } from "./player.js";

/**
 * @typedef {import("./fields.js").Field} Field
 * @typedef {{callers?: string[], schedule?: string}} Scope the calls to which an entry applies
 * @typedef {Scope & {play: string[], order?: string}} Ringback
 * @typedef {Scope & {when: string[], to: string, no_answer_seconds?: number}} Forward
 * @typedef {{locale?: string, ringback?: Ringback[], forward?: Forward[]}} Profile
 * @typedef {{name: string, zone: string, open_now: boolean}} Schedule
 */

const conditions = { always: "Always", busy: "Busy", "no-answer": "No answer", unreachable: "Unreachable" };
const suggestions = 20;
const tunesInSummary = 3;

/**
 * @param {Profile} profile
 * @param {Schedule[]} schedules
 */
export function profileField(profile, schedules) {
  return record(profile, {
    ringback: list({ title: "Ringback", hint: "The first entry that fits a call wins.", noun: "ringback" },
      profile.ringback ?? [], (entry) => ringbackField(schedules, entry)),
    forward: list({ title: "Forwarding", hint: "For each condition, the first entry that fits a call wins.", noun: "forwarding" },
      profile.forward ?? [], (entry) => forwardField(schedules, entry)),
    locale: text("Language", profile.locale, { name: "locale", list: "languages", placeholder: "The server's" }),
  });
}

/**
 * @param {Schedule[]} schedules
 * @param {Ringback} entry
 */
function ringbackField(schedules, entry = { play: [""] }) {
  const inTurn = entry.order === "turn" ? "turn" : ""; // they mean the same
  return record(entry, {
    play: list({ title: "Tunes", noun: "tune" }, entry.play, tuneField),
    order: choice("Of several tunes, play one", entry.order, [[inTurn, "In turn"], ["random", "At random"]], { name: "order" }),
    ...scopeFields(schedules, entry),
  });
}

/**
 * @param {Schedule[]} schedules
 * @param {Forward} entry
 */
function forwardField(schedules, entry = { when: [], to: "" }) {
  return record(entry, {
    when: conditionsField(entry.when),
    to: text("Forward to", entry.to, { name: "to", placeholder: "A number or a SIP URI", required: "" }),
    ...scopeFields(schedules, entry),
    no_answer_seconds: integer("Seconds until no answer", entry.no_answer_seconds, { name: "no_answer_seconds", placeholder: "The rule's" }),
  });
}

/**
 * @param {Schedule[]} schedules
 * @param {Scope} scope
 */
function scopeFields(schedules, scope) {
  /** @type {[string, string][]} */
  const named = schedules.map(({ name, open_now: open }) => [name, `${name} (${open ? "open" : "closed"} now)`]);
  return {
    callers: lines("Callers, one a line", scope.callers, { name: "callers", placeholder: "Anyone" }),
    schedule: choice("Schedule", scope.schedule, [["", "Any time"], ...named], { name: "schedule" }),
  };
}

/**
 * @param {string[]} when
 * @returns {Field}
 */
function conditionsField(when) {
  /** @type {HTMLInputElement[]} */
  const boxes = [...new Set([...Object.keys(conditions), ...when])].map((value) => element("input", { type: "checkbox", value }));
  for (const box of boxes) {
    box.checked = when.includes(box.value);
    box.addEventListener("change", () => {
      // "Always" stands alone.
      for (const other of boxes) if ((other.value === "always") !== (box.value === "always")) other.checked = false;
    });
  }
  const labels = boxes.map((box) => element("label", {}, box, conditions[box.value] ?? box.value));
  return {
    node: element("fieldset", { class: "conditions" }, element("legend", {}, "When"), ...labels),
    read() {
      const checked = boxes.filter((box) => box.checked).map((box) => box.value);
      return [...new Set([...when.filter((condition) => checked.includes(condition)), ...checked])];
    },
  };
}

/** @returns {Field} */
function tuneField(name = "") {
  const input = element("input", {
    name: "play", value: name, list: "prompt-names", "aria-label": "Tune", placeholder: "A prompt's name",
    required: "", spellcheck: false, autocomplete: "off", autocapitalize: "off",
  });
  const listen = element("button", { type: "button", "aria-label": "Listen", title: "Listen", "aria-pressed": false });
  const field = { node: element("div", { class: "tune" }, input, element("span", { class: "play" }, listen)), read: () => input.value.trim() };
  for (const type of ["focus", "input"]) input.addEventListener(type, () => suggestPrompts(input));
  listen.addEventListener("click", () => {
    if (!input.reportValidity()) return;
    clearProblem();
    if (field.read().includes("://")) return showProblem(field, "A URL is fetched for calls, and cannot be played here.");
    toggle(field.read(), (share) => (listen.ariaPressed = share !== undefined), (error) => showProblem(field, `Could not play it: ${error.message}`));
  });
  return field;
}

/** @param {HTMLInputElement} input */
async function suggestPrompts(input) {
  const typed = input.value;
  const query = { q: typed.trim(), limit: suggestions };
  // The operator's own come first. A name can still be typed if there are no suggestions.
  const pages = await Promise.all([false, true].map((builtin) => api.prompts({ ...query, builtin }))).catch(() => []);
  if (input.value !== typed) return;
  const names = pages.flatMap((page) => page.prompts).slice(0, suggestions).map(({ name }) => name);
  find("#prompt-names").replaceChildren(...names.map((value) => element("option", { value })));
}

/** @param {Ringback} entry */
export function describeRingback({ play, order, ...scope }) {
  const more = play.length > tunesInSummary ? ` and ${play.length - tunesInSummary} more` : "";
  const how = play.length > 1 ? [order === "random" ? "at random" : "in turn"] : [];
  return summary(play.slice(0, tunesInSummary).join(", ") + more, [...how, ...describeScope(scope)]);
}

/** @param {Forward} entry */
export function describeForward({ when, to, ...scope }) {
  return summary(`${when.map((condition) => conditions[condition] ?? condition).join(", ")} → ${to}`, describeScope(scope));
}

/** @param {Scope} scope */
function describeScope({ callers = [], schedule }) {
  const who = callers.length > 1 ? counted(callers.length, "caller") : callers[0];
  return [who && `for ${who}`, schedule && `during ${schedule}`].filter(Boolean);
}

/**
 * @param {string} what
 * @param {(string | undefined)[]} details
 */
const summary = (what, details) => element("p", {}, what, " ", element("span", { class: "muted" }, details.join(", ")));
