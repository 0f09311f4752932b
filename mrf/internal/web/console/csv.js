// Subscribers from and to a CSV file. A file always has a dry run first.
import * as api from "./api.js";
import { complain } from "./dialogs.js";
import { cell, element, find, setText } from "./dom.js";
import { counted, number } from "./format.js";

/**
 * @typedef {{row?: number, column?: string, value?: string, problem: string}} Problem
 * @typedef {{state: string, rows: number, total_rows: number, bytes: number, total_bytes: number}} Progress
 */

/**
 * What the server says of a file, as far as it got.
 * @typedef {object} Report
 * @property {number} [rows]
 * @property {number} [added]
 * @property {number} [changed]
 * @property {number} [unchanged]
 * @property {Problem[]} [problems]
 * @property {number} [problem_count]
 * @property {string[]} [warnings]
 */

const stages = { receiving: "Sending the file", checking: "Checking", writing: "Writing" };
// The browser needs a download's URL only until it has begun to save.
const downloadTime = 60_000;

const section = find("#import");
const input = find("#csv");
const chooseButton = find("#choose-csv");
/** @type {File} */
let file;
/** @type {"closed" | "working" | "checked" | "imported" | "failed"} */
let state = "closed";
let onImported = () => {};

/** @param {() => void} listener */
export function whenImported(listener) {
  onImported = listener;
}

/**
 * @param {typeof state} next
 * @param {string} summary
 * @param {Report} report
 */
function show(next, summary = "", { problems, warnings } = {}) {
  section.dataset.stage = state = next;
  section.hidden = state === "closed";
  chooseButton.ariaDisabled = state === "working";
  find("#import-apply").hidden = state !== "checked";
  find("#import-close").hidden = state === "working";
  find("#import-progress").hidden = state !== "working";
  find("#import-progress").removeAttribute("value");
  setText(find("#import-summary"), summary);
  find("#import-warnings").replaceChildren(...(warnings ?? []).map((warning) => element("li", {}, warning)));
  find("#import-problems").hidden = !problems?.length;
  find("#import-problems tbody").replaceChildren(...(problems ?? []).map(problemRow));
}

/** @param {Problem} problem */
function problemRow({ row, column = "", value = "", problem }) {
  const place = element("td", { class: "row number", "data-label": "Row" }, row ? String(row) : "");
  return element("tr", {}, place, cell("column", column), cell("value", value), cell("problem", problem));
}

/** @param {boolean} dryRun */
async function send(dryRun) {
  show("working", dryRun ? "Beginning a dry run" : "Beginning the import");
  setText(find("#import-title"), file.name);
  find("#import-title").focus();
  try {
    // A browser will not send a file that was saved again since it was chosen, and would blame the network.
    await file.slice(0, 1).arrayBuffer().catch(() => Promise.reject(new Error("the file has changed or gone; choose it again")));
    showSuccess(dryRun, await api.importSubscribers(file, dryRun));
  } catch (error) {
    showFailure(dryRun, /** @type {Error} */ (error));
  }
  if (!dryRun) onImported();
}

/**
 * @param {boolean} dryRun
 * @param {Report} report
 */
function showSuccess(dryRun, report) {
  const { rows = 0, added = 0, changed = 0, unchanged = 0 } = report;
  if (dryRun) {
    show("checked", `Dry run of ${counted(rows, "row")}: ${number(added)} to add, ${number(changed)} to change, ${number(unchanged)} unchanged. Nothing is saved yet.`, report);
  } else {
    show("imported", `Imported ${counted(rows, "row")}: ${number(added)} added, ${number(changed)} changed, ${number(unchanged)} unchanged.`, report);
  }
}

/**
 * @param {boolean} dryRun
 * @param {Error} error
 */
function showFailure(dryRun, error) {
  /** @type {Report} */
  const report = error instanceof api.Refusal ? error.body : {};
  const [all, listed] = [report.problem_count ?? 0, report.problems?.length ?? 0];
  if (listed) {
    show("failed", `Nothing was imported. The file has ${counted(all, "problem")}${all > listed ? `, of which these are the first ${listed}` : ""}.`, report);
  } else if (!dryRun && (error instanceof api.Unreachable || error instanceof api.Refusal && error.status >= 500)) {
    show("failed", `The import broke off: ${error.message}. Either all of it was saved or none; another dry run tells which.`);
  } else {
    show("failed", `Nothing was imported: ${error.message}`, report);
  }
}

// loadImport shows how far the server is with our file.
export async function loadImport() {
  if (state !== "working") return;
  /** @type {Progress} */
  const progress = await api.importProgress();
  if (state !== "working" || !(progress.state in stages)) return;
  const share = progress.total_rows ? progress.rows / progress.total_rows : progress.bytes / progress.total_bytes;
  if (Number.isFinite(share)) find("#import-progress").value = share;
  const rows = progress.total_rows ? `${number(progress.rows)} of ${counted(progress.total_rows, "row")}` : counted(progress.rows, "row");
  setText(find("#import-summary"), stages[progress.state] + (progress.rows ? `: ${rows}` : ""));
}

// exportFile saves a blob, because a link cannot send the token.
export async function exportFile() {
  const button = find("#export-csv");
  if (button.ariaDisabled) return;
  button.ariaDisabled = true;
  setText(button, "Exporting…");
  try {
    const url = URL.createObjectURL(await api.exportSubscribers());
    element("a", { href: url, download: "subscribers.csv" }).click();
    setTimeout(() => URL.revokeObjectURL(url), downloadTime);
  } catch (error) {
    complain("Could not export the subscribers", error);
  }
  button.ariaDisabled = null;
  setText(button, "Export CSV");
}

chooseButton.addEventListener("click", () => state === "working" || input.click());
input.addEventListener("change", () => {
  if (!input.files.length) return;
  [file] = input.files;
  input.value = ""; // or choosing the same file again would be no change
  send(true);
});
find("#import-apply").addEventListener("click", () => send(false));
find("#import-close").addEventListener("click", () => {
  show("closed");
  chooseButton.focus();
});
addEventListener("beforeunload", (event) => state === "working" && event.preventDefault());
