// Ties the parts together: the hash chooses a section, and each refresh loads what that section shows.
import * as api from "./api.js";
import { loadCall } from "./call.js";
import { loadCalls } from "./calls.js";
import { showCharts } from "./charts.js";
import { find, markCurrent, setText } from "./dom.js";
import { showFailure, showStatus } from "./health.js";
import "./keys.js";
import { loadPrompts } from "./prompts.js";
import { keepRefreshing, refresh, setPaused } from "./refresh.js";
import { route } from "./route.js";
import { loadRules } from "./rules.js";
import { loadSubscribers } from "./subscribers.js";

const loaders = { calls: loadCallsAndCharts, prompts: loadPrompts, subscribers: loadSubscribers, rules: loadRules };

function loadCallsAndCharts(status) {
  // The server's clock, as the browser's may differ.
  const now = Date.parse(status.history.at(-1)?.time ?? status.started);
  showCharts(status.history, now);
  return Promise.all([loadCalls(status, now), loadCall(status, now)]);
}

async function load() {
  try {
    const status = await api.status();
    await loaders[route().section](status);
    showStatus(status);
    return true;
  } catch (error) {
    if (!(error instanceof api.Refusal || error instanceof api.Unreachable)) reportError(error);
    return showFailure(error);
  }
}

function showSection() {
  const { section, call } = route();
  for (const name of Object.keys(loaders)) {
    find(`#${name}-view`).hidden = name !== section;
    markCurrent(find(`#to-${name}`), name === section);
  }
  document.title = `${call ? `Call ${call}` : find(`#to-${section}`).textContent} · mrf at ${location.host}`;
}

find("#pause").addEventListener("click", ({ currentTarget: button }) => {
  const paused = button.classList.toggle("primary");
  setText(button, paused ? "Resume" : "Pause");
  setPaused(paused);
});

addEventListener("hashchange", () => {
  showSection();
  refresh();
});
showSection();
keepRefreshing(load);
