// The dialog in which a subscriber is added or changed.
import * as api from "./api.js";
import { announce, complain, confirmed, warn } from "./dialogs.js";
import { find, setText } from "./dom.js";
import { clearProblem, locate, showProblem, text } from "./fields.js";
import { stop as stopPlaying } from "./player.js";
import { profileField } from "./profile.js";

/**
 * What the dialog is open for.
 * @typedef {object} Draft
 * @property {import("./fields.js").Field} number
 * @property {import("./fields.js").Field} profile
 * @property {import("./profile.js").Profile} [stored] what the server had; nothing for a new subscriber
 * @property {string} untouched the form's contents when it opened
 * @property {() => void} onSaved
 */

/** @type {HTMLDialogElement} */
const dialog = find("#editor");
const saveButton = find("#editor-save");
/** @type {Draft} */
let draft;

/** @param {Pick<Draft, "number" | "profile">} form */
const contents = ({ number, profile }) => JSON.stringify([number.read(), profile.read()]);

/**
 * edit opens a subscriber's profile as it is now, or with no number an empty one.
 * @param {string | undefined} number
 * @param {() => void} onSaved
 */
export async function edit(number, onSaved) {
  let stored, schedules;
  try {
    [stored, { schedules }] = await Promise.all([number && api.profile(number), api.schedules()]);
  } catch (error) {
    complain(`Could not open ${number ?? "the form"}`, error);
    return;
  }
  if (dialog.open) return; // after a double click
  const form = {
    number: text("Number", number, { name: "number", inputmode: "tel", placeholder: "In any spelling", required: "" }),
    profile: profileField(stored ?? {}, schedules),
  };
  draft = { ...form, stored, untouched: contents(form), onSaved };
  setText(find("#editor-title"), number ? `Subscriber ${number}` : "New subscriber");
  setText(find("#editor-error"), "");
  find("#editor-fields").replaceChildren(number ? "" : form.number.node, form.profile.node);
  dialog.showModal();
}

/**
 * The dialog may be closed, and even opened for somebody else, while a slow server has yet to answer.
 * @param {Draft} one
 */
const isOpenFor = (one) => dialog.open && draft === one;

/** @param {Draft} saving */
async function save(saving) {
  const [number, profile] = [String(saving.number.read() ?? ""), saving.profile.read()];
  const current = await api.profile(number).catch((error) => {
    if (error.status !== 404) throw error;
  });
  if (!isOpenFor(saving) || !(await mayReplace(number, current, saving.stored))) return;
  const response = await api.putProfile(number, profile);
  const saved = await response.json();
  if (isOpenFor(saving)) dialog.close();
  announce(`${response.status === 201 ? "Added" : "Saved"} ${saved.number}. The next call uses this profile.`);
  if (saved.warnings.length) warn(`${saved.number}: ${saved.warnings.join("; ")}`);
  saving.onSaved();
}

/**
 * mayReplace asks before a profile that the operator has not seen is replaced.
 * @param {string} number
 * @param {Draft["stored"]} current
 * @param {Draft["stored"]} seen
 */
async function mayReplace(number, current, seen) {
  if (JSON.stringify(current) === JSON.stringify(seen)) return true;
  if (!seen) return confirmed(`${number} is already a subscriber`, "Saving replaces all their tunes and forwarding with what is in this form.", "Replace");
  return confirmed(`${number} was ${current ? "changed" : "deleted"} while this form was open`, "Saving undoes that.", "Save anyway");
}

/** @param {Error} error */
function showRefusal(error) {
  const path = error instanceof api.Refusal ? error.body.field ?? "" : "";
  const field = path === "number" ? draft.number : locate(draft.profile, path);
  if (field === draft.profile || !field.node.isConnected) setText(find("#editor-error"), `Could not save: ${error.message}`);
  else showProblem(field, error.message.replace(`${path}: `, ""));
}

async function cancel() {
  if (contents(draft) === draft.untouched || await confirmed("Discard your changes?", "They have not been saved.", "Discard")) dialog.close();
}

dialog.addEventListener("submit", async (event) => {
  event.preventDefault();
  if (saveButton.ariaDisabled) return;
  saveButton.ariaDisabled = true;
  clearProblem();
  setText(find("#editor-error"), "");
  const saving = draft;
  await save(saving).catch((error) => (isOpenFor(saving) ? showRefusal(error) : complain(`Could not save ${saving.number.read()}`, error)));
  saveButton.ariaDisabled = null;
});
dialog.addEventListener("cancel", (event) => {
  if (!event.cancelable) return; // the browser closes a dialog at a second Escape, whatever the page says
  event.preventDefault();
  cancel();
});
dialog.addEventListener("close", stopPlaying);
find("#editor-cancel").addEventListener("click", cancel);
