// The configuration's rules, with their counts of calls and their switches.
import * as api from "./api.js";
import { announce, complain, confirmed } from "./dialogs.js";
import { button, cell, element, find, markCurrent, setText, showEmpty } from "./dom.js";
import { number } from "./format.js";
import { Pager } from "./pager.js";
import { refresh } from "./refresh.js";
import { route } from "./route.js";
import { Rows } from "./rows.js";

/** @typedef {{enabled: boolean, percent: number}} Setting */

/**
 * @typedef {object} Rule
 * @property {string} name
 * @property {string} action
 * @property {string} match
 * @property {boolean} enabled
 * @property {number} percent
 * @property {boolean} switched whether a switch overrides the file
 * @property {string} [not_switchable] why it cannot be switched
 * @property {boolean} [orphaned] it is a switch whose rule has left the file
 * @property {number} calls
 */

const pageSize = 50;

const section = find("#rules");
const pager = new Pager(section, refresh);
const rows = new Rows(find("tbody", section), (rule) => rule.name, row);
let shown = { list: "", source: "", hasStore: false, names: /** @type {string[]} */ ([]) };

/** @param {{store: string}} status */
export async function loadRules(status) {
  const { list } = route();
  const onlySwitched = list === "switched";
  if (list !== shown.list) pager.rewind();
  const { q, after } = pager.query;
  const offset = Number(after);
  /** @type {{rules: Rule[], total: number}} */
  const { rules, total } = await api.rules({ q, offset, limit: pageSize, switched: onlySwitched || "" });
  const end = offset + rules.length;
  if (!pager.show(rules.length, { total, next: end < total ? end : undefined })) return loadRules(status);

  const now = { list, source: JSON.stringify([list, q, offset]), hasStore: status.store !== "none", names: rules.map((rule) => rule.name) };
  if (now.source !== shown.source || isReordered(shown.names, now.names)) rows.clear();
  shown = now;
  rows.show(rules);

  find("#no-switches").hidden = shown.hasStore;
  markCurrent(find("#to-all-rules"), !onlySwitched);
  markCurrent(find("#to-switched"), onlySwitched);
  showEmpty(section, rules.length ? undefined : q ? "search" : onlySwitched ? "switched" : "none");
}

/**
 * A reload can change the order of rules, which Rows would not follow.
 * @param {string[]} before
 * @param {string[]} after
 */
function isReordered(before, after) {
  const kept = before.filter((name) => after.includes(name));
  return after.filter((name) => before.includes(name)).some((name, i) => name !== kept[i]);
}

/** @param {Rule} rule */
function row(rule) {
  const { name } = rule;
  const toggle = element("button", { type: "button", role: "switch", "aria-label": `Rule ${name}` });
  const share = element("input", { type: "number", min: 0, max: 100, required: "", "aria-label": `Share of calls for ${name}, in percent` });
  const apply = element("button", { "aria-label": `Apply the share for ${name}` }, "Apply");
  const shareForm = element("form", {}, share, "%", apply);
  const revert = button("Back to the file", `for ${name}`, async () => {
    if (!(await restore(name))) return;
    const leavesList = rule.orphaned || shown.list === "switched";
    settle(leavesList ? find(".tabs [aria-current]", section) : toggle);
  });
  const [action, match, origin] = [cell("action"), cell("match"), element("span")];
  const calls = element("td", { class: "count number", "data-label": "Calls" });

  // The input's default is the server's value. Any other is the operator's typing, which a refresh leaves alone.
  const isEdited = () => share.value !== share.defaultValue;
  const obstacle = () => rule.not_switchable ?? (shown.hasStore ? "" : "there is no store; set state.dir or state.database");

  /** @param {HTMLElement} focus */
  function settle(focus) {
    shareForm.reset();
    apply.hidden = true;
    focus.focus();
    refresh();
  }

  /**
   * @param {boolean} enabled
   * @param {HTMLElement} focus
   */
  async function set(enabled, focus) {
    if (obstacle()) complain(`Could not switch ${name}`, new Error(obstacle()));
    else if (share.reportValidity() && await change(rule, { enabled, percent: share.valueAsNumber })) settle(focus);
  }

  toggle.addEventListener("click", () => set(!rule.enabled, toggle));
  share.addEventListener("input", () => (apply.hidden = !isEdited()));
  share.addEventListener("keydown", ({ key }) => key === "Escape" && settle(share));
  shareForm.addEventListener("submit", (event) => {
    event.preventDefault();
    if (isEdited()) set(rule.enabled, share);
  });

  return {
    node: element("tr", {}, cell("switch", toggle), element("th", { scope: "row" }, name), action, match, calls,
      cell("share", shareForm), cell("origin", element("div", {}, origin, revert))),
    /** @param {Rule} latest */
    update(latest) {
      rule = latest;
      toggle.ariaChecked = rule.enabled;
      toggle.ariaDisabled = share.disabled = obstacle() !== "";
      toggle.title = obstacle();
      if (share.defaultValue !== String(rule.percent)) {
        if (!isEdited()) shareForm.reset(); // only then does an input follow its default
        share.defaultValue = rule.percent;
      }
      apply.hidden = !isEdited();
      revert.hidden = !rule.switched;
      setText(action, rule.action);
      setText(match, rule.orphaned ? "this rule is no longer in the file" : rule.match || "any call");
      setText(calls, number(rule.calls));
      setText(origin, rule.switched ? "a switch" : "the file");
      origin.className = rule.switched ? "warning" : "muted";
    },
  };
}

/**
 * @param {Rule} rule
 * @param {Setting} setting
 */
function change({ name, action, enabled: wasEnabled }, setting) {
  const { enabled, percent } = setting;
  const calls = `${percent === 100 ? "all" : `${percent}% of`} the calls that it matches`;
  const effect = enabled ? `Its action, ${action}, applies to ${calls}.` : "It is off, so calls go on to the rules after it.";
  const put = () => api.putSwitch(name, setting);
  if (enabled === wasEnabled) return act(`Set the share of ${name} to ${percent}%?`, effect, "Set share", `${name} has a share of ${percent}%.`, put);
  const position = enabled ? "on" : "off";
  return act(`Switch ${name} ${position}?`, effect, `Switch ${position}`, `${name} is ${position}.`, put);
}

/** @param {string} name */
function restore(name) {
  return act(`Put ${name} back to the file's setting?`, "Its switch and its share are forgotten.", "Back to the file",
    `${name} is as the file says.`, () => api.deleteSwitch(name));
}

/**
 * act returns whether the operator agreed and the server did it.
 * @param {string} question
 * @param {string} effect
 * @param {string} label
 * @param {string} news
 * @param {() => Promise<unknown>} request
 */
async function act(question, effect, label, news, request) {
  if (!(await confirmed(question, `${effect} This takes effect at once, on every node that shares the store.`, label))) return false;
  try {
    await request();
  } catch (error) {
    complain("Could not change the rule", error);
    return false;
  }
  announce(news);
  return true;
}
