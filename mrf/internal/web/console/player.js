// Plays one prompt at a time. The audio comes as a blob, because an audio element cannot send the token.
import * as api from "./api.js";
import { complain } from "./dialogs.js";

// A paused element goes on loading, and logs an error if its blob has gone.
const loadTime = 10_000;

const audio = new Audio();
let current;

audio.addEventListener("ended", stop);
addEventListener("hashchange", stop);

// toggle starts or stops a prompt. It gives show the share played so far, and undefined at the end.
export async function toggle(name, show, failed = (error) => complain(`Could not play ${name}`, error)) {
  const wasPlaying = current?.name === name;
  stop();
  if (wasPlaying) return;
  const mine = (current = { name, show, url: "" });
  show(0);
  try {
    const blob = await api.audio(name);
    if (current !== mine) return;
    audio.src = mine.url = URL.createObjectURL(blob);
    await audio.play();
    follow(mine);
  } catch (error) {
    if (current !== mine) return;
    stop();
    failed(error);
  }
}

function follow(mine) {
  if (current !== mine) return;
  mine.show(audio.currentTime / audio.duration || 0);
  requestAnimationFrame(() => follow(mine));
}

export function stop() {
  audio.pause();
  if (current?.url) setTimeout(URL.revokeObjectURL, loadTime, current.url);
  current?.show(undefined);
  current = undefined;
}
