// The list of subscribers. It holds one page, however many there are.
import * as api from "./api.js";
import { exportFile, loadImport, whenImported } from "./csv.js";
import { announce, complain, confirmed } from "./dialogs.js";
import { button, cell, element, find, setText, showEmpty } from "./dom.js";
import { edit } from "./editor.js";
import { Pager } from "./pager.js";
import { describeForward, describeRingback } from "./profile.js";
import { refresh } from "./refresh.js";
import { Rows } from "./rows.js";

/** @typedef {{number: string, profile: import("./profile.js").Profile}} Subscriber */

const pageSize = 50;
// Counting a million subscribers is work for the database, so an unchanged page is fetched less often than the rest.
const freshFor = 5000;

const section = find("#subscribers");
const pager = new Pager(section, refresh);
const rows = new Rows(find("tbody", section), (subscriber) => subscriber.number, row);
let shownQuery = "";
let freshUntil = 0;

function reload() {
  freshUntil = 0;
  refresh();
}

/** @param {{store: string}} status */
export async function loadSubscribers({ store }) {
  section.hidden = store === "none";
  find("#no-store").hidden = !section.hidden;
  // While the database is down the banner says so, and the list stays as it was.
  if (store === "up") await Promise.all([loadPage(), loadImport()]);
}

async function loadPage() {
  const query = { limit: pageSize, ...pager.query };
  const source = JSON.stringify(query);
  if (source === shownQuery && performance.now() < freshUntil) return;
  freshUntil = performance.now() + freshFor;
  const page = await api.subscribers(query).catch((error) => {
    freshUntil = 0;
    throw error;
  });
  if (!pager.show(page.subscribers.length, page)) return loadPage();

  shownQuery = source;
  rows.show(page.subscribers);
  showEmpty(section, page.subscribers.length ? undefined : query.q ? "search" : "none");
}

/** @param {Subscriber} subscriber */
function row({ number }) {
  const [tunes, forwarding] = [cell("entries"), cell("entries")];
  const language = element("td", { class: "language", "data-label": "Language" });
  const actions = element("div", {}, button("Edit", number, () => edit(number, reload)), button("Delete", number, () => remove(number)));
  let shown = "";
  return {
    node: element("tr", {}, element("th", { scope: "row" }, number), tunes, forwarding, language, cell("actions", actions)),
    /** @param {Subscriber} subscriber */
    update({ profile }) {
      if (JSON.stringify(profile) === shown) return;
      shown = JSON.stringify(profile);
      tunes.replaceChildren(...(profile.ringback ?? []).map(describeRingback));
      forwarding.replaceChildren(...(profile.forward ?? []).map(describeForward));
      setText(language, profile.locale ?? "");
    },
  };
}

/** @param {string} number */
async function remove(number) {
  if (!(await confirmed(`Delete ${number}?`, "Their tunes and forwarding are removed for good.", "Delete"))) return;
  try {
    await api.deleteProfile(number);
    rows.remove(number);
    find("#add-subscriber").focus({ preventScroll: true });
    announce(`Deleted ${number}.`);
  } catch (error) {
    complain(`Could not delete ${number}`, error);
  }
  reload();
}

find("#add-subscriber").addEventListener("click", () => edit(undefined, reload));
find("#export-csv").addEventListener("click", exportFile);
whenImported(reload);
