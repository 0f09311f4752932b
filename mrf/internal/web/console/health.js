// Whether the server is serving, draining, without its database, out of reach or asking for its token.
import * as api from "./api.js";
import { find, setText } from "./dom.js";
import { clock, number } from "./format.js";
import { refresh } from "./refresh.js";

const signIn = find("#sign-in");
const token = find("#token");
let lastHeard;

signIn.addEventListener("submit", (event) => {
  event.preventDefault();
  api.setToken(token.value.trim());
  setText(find("#token-error"), "");
  refresh();
});

export function showStatus(status) {
  lastHeard = Date.now();
  signIn.hidden = true;
  token.value = "";
  find("main").hidden = false;
  const started = `${new Date(status.started).toLocaleDateString("sv")} ${clock(status.started)}`; // Swedish dates are ISO 8601
  setText(find("#about"), `${status.version} · RTP by ${status.rtp_backend} · started ${started}`);
  if (status.draining) {
    show("draining", "Draining", `The server is shutting down, and refuses new calls. Still in progress: ${number(status.calls)}.`);
  } else if (status.store === "down") {
    show("degraded", "Database down", "The database is down, so subscribers cannot be read or changed, nor rules switched. Calls go on with the last known profiles and switches.");
  } else {
    show("serving", "Serving");
  }
}

// showFailure returns whether it is worth trying again unasked.
export function showFailure(error) {
  if (error.status === 401) {
    askForToken();
    return false;
  }
  const age = lastHeard ? ` This page shows what it said at ${clock(lastHeard)}.` : "";
  if (error instanceof api.Refusal) {
    show("failing", "Refused", `The server refuses this page: ${error.message}.${age}`);
  } else {
    show("failing", "Unreachable", `The server cannot be reached. Trying again every second.${age}`);
  }
  return true;
}

function askForToken() {
  show("locked", "Locked");
  find("main").hidden = true;
  signIn.hidden = false;
  setText(find("#token-error"), api.hasToken() ? "The server does not accept that token." : "");
  token.focus();
  token.select();
}

function show(state, label, banner = "") {
  document.body.dataset.health = find("#health").dataset.state = state;
  setText(find("#health"), label);
  setText(find("#banner"), banner);
}
