// Questions to the operator, and news of what an action did.
import { element, find, setText } from "./dom.js";

const noticeTime = 6000;
const maxNotices = 20;

const dialog = find("#confirm");
let answer;

// The event comes a frame late, by when a quick hand may have raised the next question.
dialog.addEventListener("close", () => dialog.open || answer(dialog.returnValue === "yes"));

export function confirmed(question, consequence, action) {
  answer?.(dialog.returnValue === "yes");
  setText(find("#confirm-title"), question);
  setText(find("#confirm-text"), consequence);
  setText(find("#confirm-yes"), action);
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => (answer = resolve));
}

// announce shows news that goes away by itself.
export function announce(text) {
  const notice = post(element("p", {}, text));
  setTimeout(() => notice.remove(), noticeTime);
}

// complain shows a failure until it is dismissed.
export const complain = (what, error) => postUntilDismissed("failure", `${what}: ${error.message}`);

// warn does the same for an action that worked, but may not do what was meant.
export const warn = (text) => postUntilDismissed("caution", text);

function postUntilDismissed(kind, text) {
  const dismiss = element("button", { type: "button" }, "Dismiss");
  const notice = post(element("p", { class: kind }, element("span", {}, text), dismiss));
  dismiss.addEventListener("click", () => notice.remove());
}

function post(notice) {
  const notices = find("#notices");
  if (notices.children.length === maxNotices) notices.firstChild.remove();
  return notices.appendChild(notice);
}
