// The list of prompts, and of the files that were refused.
import * as api from "./api.js";
import { announce, complain, confirmed } from "./dialogs.js";
import { button, cell, element, find, markCurrent, setText, shape, showEmpty } from "./dom.js";
import { callCommand, preciseDuration } from "./format.js";
import { Pager } from "./pager.js";
import { toggle } from "./player.js";
import { refresh } from "./refresh.js";
import { route } from "./route.js";
import { Rows } from "./rows.js";
import { allowUploads, replace } from "./upload.js";

const pageSize = 50;

const section = find("#prompts");
const pager = new Pager(section, refresh);
const rows = new Rows(find("tbody", section), (prompt) => prompt.name, promptRow);
const refusals = new Rows(find("#refused tbody"), (refusal) => refusal.file, refusalRow);
let shown = {};

export async function loadPrompts(status) {
  const builtin = route().list === "builtin";
  if (builtin !== shown.builtin) pager.rewind();
  const query = { limit: pageSize, builtin, ...pager.query };
  const page = await api.prompts(query);
  if (!pager.show(page.prompts.length, page)) return loadPrompts(status);

  const source = JSON.stringify(query);
  if (source !== shown.source) rows.clear();
  shown = { builtin, source, writable: status.can_write_prompts };
  rows.show(page.prompts);
  refusals.show(page.refused);

  find("#refused").hidden = page.refused.length === 0;
  allowUploads(shown.writable);
  markCurrent(find("#to-folder"), !builtin);
  markCurrent(find("#to-builtin"), builtin);
  setText(find("#first-prompt"), callCommand("annc", "play=sales/closed"));
  showEmpty(section, page.prompts.length ? undefined : query.q ? "search" : "folder");
}

const decibels = (level) => level?.toFixed(1).replace("-", "−") ?? "";

function deleteButton(list, name, consequence) {
  return button("Delete", name, async () => {
    if (!(await confirmed(`Delete ${name}?`, consequence, "Delete"))) return;
    try {
      await api.deletePrompt(name);
      list.remove(name);
      find(".tabs [aria-current]", section).focus({ preventScroll: true });
      announce(`Deleted ${name}.`);
    } catch (error) {
      complain(`Could not delete ${name}`, error);
    }
    refresh();
  });
}

// bars draws peaks of 0 to 100 about a middle line, which silence keeps.
const bars = (peaks) => peaks.map((peak, i) => `M${i + 0.5} ${50 - Math.max(peak, 4) / 2}v${Math.max(peak, 4)}`).join("");

function promptRow({ name, builtin }) {
  const [whole, played] = [shape("path"), shape("path", { class: "played" })];
  const wave = shape("svg", { preserveAspectRatio: "none", role: "img", "aria-label": `Waveform of ${name}` }, whole, played);
  let peaks = [];
  const play = element("button", { type: "button", "aria-label": `Play ${name}`, "aria-pressed": false });
  play.addEventListener("click", () => toggle(name, (share) => {
    play.ariaPressed = share !== undefined;
    played.setAttribute("d", bars(peaks.slice(0, Math.ceil((share ?? 0) * peaks.length))));
  }));

  const [origin, warnings] = [element("small", { class: "muted" }), element("small", { class: "warning" })];
  const [length, codecs] = [cell("length number"), cell("codecs")];
  const [peak, rms] = ["peak", "RMS"].map((label) => element("td", { class: "level number", "data-label": label }));
  const actions = element("div", {},
    button("Replace", name, () => replace(name)),
    deleteButton(rows, name, "Its files are removed from the folder for good. New calls can no longer hear them."));
  const node = element("tr", {}, cell("play", play), cell("name", element("b", {}, name), origin, warnings),
    cell("wave", wave), length, peak, rms, codecs, cell("actions", actions));

  function update(prompt) {
    peaks = prompt.waveform ?? [];
    wave.setAttribute("viewBox", `0 0 ${peaks.length || 1} 100`);
    whole.setAttribute("d", bars(peaks));
    setText(origin, builtin ? "" : [prompt.file, prompt.unexamined ? "not examined yet" : prompt.format].filter(Boolean).join(" · "));
    setText(warnings, (prompt.warnings ?? []).join("; "));
    setText(length, prompt.unexamined ? "" : preciseDuration(prompt.duration_ms));
    setText(peak, decibels(prompt.peak_db));
    setText(rms, decibels(prompt.rms_db));
    setText(codecs, prompt.codecs.join("  "));
    actions.hidden = builtin || !shown.writable;
  }
  return { node, update };
}

function refusalRow({ file }) {
  const reason = cell("reason");
  const actions = element("div", {}, deleteButton(refusals, file, "The file is removed from the folder for good."));
  return {
    node: element("tr", {}, element("th", { scope: "row" }, file), reason, cell("actions", actions)),
    update(refusal) {
      setText(reason, refusal.reason);
      actions.hidden = !shown.writable;
    },
  };
}
