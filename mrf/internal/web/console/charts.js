// Streams, call rate and pacing error over the last five minutes.
import { element, find, setText, shape } from "./dom.js";
import { clock, number } from "./format.js";

const span = 300; // seconds, and the width of the drawing
const height = 100;

// An axis is never shorter than its least, so that noise looks like noise.
const charts = [
  { field: "streams", title: "Streams", unit: "RTP streams", least: 4 },
  { field: "calls_per_second", title: "Call rate", unit: "calls/s, over 5 s", least: 2, averaged: 5 },
  { field: "lateness_ms", title: "Pacing error", unit: "ms late, mean", least: 1 },
].map(chart);

export function showCharts(history, now) {
  for (const show of charts) show(history, now);
}

const mean = (values) => values.reduce((sum, value) => sum + value) / values.length;

// roundUp returns the first of 1, 2, 3, 4, 6, 8, 10, 20… that holds value.
function roundUp(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return [1, 2, 3, 4, 6, 8, 10].find((step) => step * power >= value) * power;
}

function chart({ field, title, unit, least, averaged = 1 }) {
  const value = element("strong");
  const note = element("span", { class: "muted" });
  const ticks = [element("span"), element("span"), element("span", {}, "0")];
  const [area, line, cursor] = ["area", "line", "cursor"].map((name) => shape("path", { class: name }));
  const grid = shape("path", { class: "grid", d: [0, height / 2, height].map((y) => `M0 ${y}H${span}`).join("") });
  const plot = shape("svg", { viewBox: `0 0 ${span} ${height}`, preserveAspectRatio: "none", role: "img" }, grid, area, line, cursor);
  const minutes = ["−5 min", "−4", "−3", "−2", "−1", "now"].map((text) => element("span", {}, text));
  find("#charts").append(element("figure", { class: "card chart" },
    element("figcaption", {}, element("h2", {}, title), note, element("span", { class: "reading" }, value, ` ${unit}`)),
    element("div", { class: "y-axis", "aria-hidden": true }, ...ticks),
    plot,
    element("div", { class: "x-axis", "aria-hidden": true }, ...minutes)));

  let points = [];
  let pointer;

  function showReading() {
    const pointed = points.find(({ x }) => x >= pointer);
    setText(value, number((pointed ?? points.at(-1))?.y ?? 0));
    setText(note, pointed ? `at ${clock(pointed.time)}` : "");
    cursor.setAttribute("d", pointed ? `M${pointed.x} 0V${height}` : "");
  }

  plot.addEventListener("pointermove", ({ clientX }) => {
    const { left, width } = plot.getBoundingClientRect();
    pointer = ((clientX - left) / width) * span;
    showReading();
  });
  plot.addEventListener("pointerleave", () => {
    pointer = undefined;
    showReading();
  });

  return (history, now) => {
    const meanUpTo = (i) => mean(history.slice(Math.max(0, i + 1 - averaged), i + 1).map((sample) => sample[field]));
    points = history
      .map(({ time }, i) => ({ time, x: span - (now - Date.parse(time)) / 1000, y: meanUpTo(i) }))
      .filter(({ x }) => x >= 0);
    const peak = Math.max(0, ...points.map(({ y }) => y));
    const top = roundUp(Math.max(least, peak));
    const path = points.map(({ x, y }) => `${x.toFixed(1)} ${(height * (1 - y / top)).toFixed(1)}`).join("L");
    line.setAttribute("d", path && `M${path}`);
    area.setAttribute("d", path && `M${path}V${height}H${points[0].x}Z`);
    plot.ariaLabel = `${title} in the last five minutes: at most ${number(peak)} ${unit}`;
    setText(ticks[0], number(top));
    setText(ticks[1], number(top / 2));
    showReading();
  };
}
