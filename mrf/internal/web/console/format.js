// Numbers, times and names as the page writes them.

const upToTwoDecimals = new Intl.NumberFormat("en", { maximumFractionDigits: 2 });
const twoDigits = (n) => String(n).padStart(2, "0");

export const number = (n) => upToTwoDecimals.format(n);
export const counted = (n, noun) => `${number(n)} ${noun}${n === 1 ? "" : "s"}`;
export const words = (name) => name.replaceAll("_", " ");

export const userOf = (uri) => uri.match(/^(?:sips?|tel):([^@;]+)/i)?.[1] ?? uri;

export function clock(time) {
  const date = new Date(time);
  return [date.getHours(), date.getMinutes(), date.getSeconds()].map(twoDigits).join(":");
}

export function duration(ms) {
  const seconds = Math.max(0, Math.floor(ms / 1000));
  const minutes = Math.floor(seconds / 60);
  const hours = Math.floor(minutes / 60);
  return `${hours ? `${hours}:${twoDigits(minutes % 60)}` : minutes}:${twoDigits(seconds % 60)}`;
}

export const preciseDuration = (ms) => (ms < 60_000 ? `${(ms / 1000).toFixed(1)} s` : duration(ms));

// callCommand is a command line that calls the server from its own host.
export const callCommand = (service, parameters) => `mrf call 'sip:${service}@127.0.0.1;${parameters}'`;
