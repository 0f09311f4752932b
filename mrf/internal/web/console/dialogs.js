// Questions to the operator, and news of what an action did.
import { element, find, setText } from "./dom.js";

const noticeTime = 6000;
const maxNotices = 20;

export function confirmed(question, consequence, action) {
  const dialog = find("#confirm");
  setText(find("#confirm-title"), question);
  setText(find("#confirm-text"), consequence);
  setText(find("#confirm-yes"), action);
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.addEventListener("close", () => resolve(dialog.returnValue === "yes"), { once: true });
  });
}

// announce shows news that goes away by itself.
export function announce(text) {
  const notice = post(element("p", {}, text));
  setTimeout(() => notice.remove(), noticeTime);
}

// complain shows a failure until it is dismissed.
export function complain(what, error) {
  const dismiss = element("button", { type: "button" }, "Dismiss");
  const notice = post(element("p", { class: "failure" }, element("span", {}, `${what}: ${error.message}`), dismiss));
  dismiss.addEventListener("click", () => notice.remove());
}

function post(notice) {
  const notices = find("#notices");
  if (notices.children.length === maxNotices) notices.firstChild.remove();
  return notices.appendChild(notice);
}
