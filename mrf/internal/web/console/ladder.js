// A call's SIP messages, as arrows between the lifelines of its parties.
import { element, find } from "./dom.js";
import { words } from "./format.js";
import { Rows } from "./rows.js";

const ladder = find("#ladder");
const rungs = new Rows(find("ol", ladder), (rung) => [rung.ms, rung.peer, rung.method, rung.status].join(), row);
const us = 1;
let parties = []; // in the order of their appearance, so that a new one moves no arrow

export function clearLadder() {
  rungs.clear();
  parties = [];
}

export function showLadder(messages) {
  const all = [...new Set(["caller", "mrf", ...parties, ...messages.map(({ peer }) => peer)])];
  if (all.length > parties.length) {
    parties = all;
    ladder.style.setProperty("--lanes", parties.length - 1);
    find(".parties .track", ladder).replaceChildren(...parties.map((name, i) => placed(element("span", {}, words(name)), i, 0)));
  }
  rungs.show(messages);
}

function placed(node, lane, lanes) {
  node.style.setProperty("--lane", lane);
  node.style.setProperty("--width", lanes);
  return node;
}

function kind({ status }) {
  if (!status) return "request";
  if (status < 200) return "provisional";
  return status < 300 ? "success" : "failure";
}

function row(rung) {
  const peer = parties.indexOf(rung.peer);
  const [from, to] = rung.sent ? [us, peer] : [peer, us];
  const name = rung.status ? `${rung.status} ${rung.phrase ?? ""}` : rung.method;
  const details = [rung.status && rung.method !== "INVITE" && rung.method, rung.body && "SDP", rung.dialog && `tag ${rung.dialog}`];
  const headers = [rung.early_media && `P-Early-Media: ${rung.early_media}`, rung.reason && `Reason: ${rung.reason}`];
  const message = element("div", { class: `message ${kind(rung)}` },
    element("span", { class: "unseen" }, `${words(parties[from])} to ${words(parties[to])}: `),
    element("div", { class: `arrow ${to > from ? "right" : "left"}` },
      element("b", {}, name), " ", element("small", {}, details.filter(Boolean).join(" · "))),
    ...headers.filter(Boolean).map((header) => element("small", {}, header)));
  const track = element("div", { class: "track" }, placed(message, Math.min(from, to), Math.abs(to - from)));
  return { node: element("li", { class: "rung" }, element("span", { class: "at" }, `${(rung.ms / 1000).toFixed(3)} s`), track) };
}
