// The page's one polling loop. Refreshes never overlap, and a hidden or paused page asks for nothing by itself.

const interval = 1000;

let load;
let timer;
let running = false;
let wanted = false;
let paused = false;

// keepRefreshing calls loader from now on. It returns whether to go on without being asked.
export function keepRefreshing(loader) {
  load = loader;
  document.addEventListener("visibilitychange", tick);
  refresh();
}

export function setPaused(pause) {
  paused = pause;
  tick();
}

export async function refresh() {
  wanted = true;
  if (running) return;
  running = true;
  clearTimeout(timer);
  let goOn;
  while (wanted) {
    wanted = false;
    goOn = await load();
  }
  running = false;
  if (goOn) timer = setTimeout(tick, interval);
}

function tick() {
  if (!paused && !document.hidden) refresh();
}
