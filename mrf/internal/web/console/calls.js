// The list of live or ended calls. It holds one page, however many calls there are.
import * as api from "./api.js";
import { criteria, flag, length, outcome, playing, setFlag } from "./describe.js";
import { cell, element, find, markCurrent, setClippedText, setText, showEmpty } from "./dom.js";
import { callCommand, clock, number, userOf } from "./format.js";
import { Pager } from "./pager.js";
import { refresh } from "./refresh.js";
import { route } from "./route.js";
import { Rows } from "./rows.js";

const pageSize = 50;

const section = find("#calls");
const pager = new Pager(section, refresh);
const rows = new Rows(find("tbody", section), (call) => call.id, row);
let shown = {};

export async function loadCalls(status, now) {
  const { list } = route();
  const ended = list === "ended";
  if (list !== shown.list) pager.rewind();
  const query = { limit: pageSize, ...pager.query, ...(ended ? { state: "ended" } : { order: "newest" }) };
  const page = await api.calls(query);
  if (!pager.show(page.calls.length, page)) return loadCalls(status, now);

  const source = JSON.stringify([status.started, query]);
  if (source !== shown.source) rows.clear();
  shown = { list, source, now };
  rows.show(page.calls);

  markCurrent(find("#to-live"), !ended);
  markCurrent(find("#to-ended"), ended);
  setText(find("#live-count"), number(status.calls));
  setText(find("#state-heading"), ended ? "Ended" : "State");
  setText(find("#hears-heading"), ended ? "Outcome" : "Playing");
  setText(find("#first-call"), `${callCommand("rbt", "guidance=transfer")} --for 20s`);
  showEmpty(section, page.calls.length ? undefined : query.q ? "search" : ended ? "ended" : "live");
}

// updateRow keeps the open call's row true after it has left the page.
export const updateRow = (call) => rows.update(call);

export function focusRow(id) {
  find(rows.node(id) ? "a" : ".tabs [aria-current]", rows.node(id) ?? section)?.focus();
}

function row({ id }) {
  const link = element("a", { href: `#${shown.list}/${id}`, "aria-label": `Call ${id}` }, String(id));
  const state = element("span", { class: "state" });
  const flags = criteria.map(flag);
  const [called, target] = [element("span"), element("span", { class: "target muted" })];
  const [calling, service, codec, hears, time] = ["calling", "service", "codec", "hears", "length number"].map((name) => cell(name));
  const node = element("tr", {}, cell("id", link), calling, cell("called", called, target), service, cell("phase", state),
    codec, hears, cell("criteria", ...flags), time);
  node.addEventListener("click", (event) => {
    if (event.target === link || getSelection().type === "Range") return;
    link.focus();
    link.click();
  });

  function update(call) {
    markCurrent(link, id === route().call);
    setClippedText(calling, call.calling);
    setClippedText(called, call.called);
    setClippedText(target, call.target ? ` → ${userOf(call.target)}` : "");
    setClippedText(service, call.service);
    state.dataset.state = call.state;
    setText(state, shown.list === "ended" && call.ended ? clock(call.ended) : call.state);
    setText(codec, call.codec ?? "");
    setClippedText(hears, call.ended ? outcome(call) : playing(call));
    criteria.forEach((criterion, i) => setFlag(flags[i], criterion, call.criteria[criterion]));
    setText(time, length(call, shown.now));
  }
  return { node, update };
}
