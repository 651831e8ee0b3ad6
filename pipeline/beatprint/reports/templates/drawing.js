"use strict";

const byId = (id) => document.getElementById(id);
const clamp = (value, low, high) => Math.max(low, Math.min(value, high));

// The index of the first of the sorted values that is at least `value`.
function firstFrom(sorted, value) {
  let low = 0;
  let high = sorted.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (sorted[middle] < value) low = middle + 1;
    else high = middle;
  }
  return low;
}

function nearest(sorted, value) {
  const after = Math.min(firstFrom(sorted, value), sorted.length - 1);
  return after > 0 && value - sorted[after - 1] < sorted[after] - value ? after - 1 : after;
}

const DAY_S = 86400;
const timeBase = { start: null }; // the first sample's time of day in seconds, if it is known

// The time of day as hh:mm:ss, with +1d on the next day; or else the time since the first sample, as h:mm:ss.
function clock(seconds, decimals = 0) {
  const rounded = Number((seconds + (timeBase.start ?? 0)).toFixed(decimals));
  const minutes = String(Math.floor(rounded / 60) % 60).padStart(2, "0");
  const rest = (rounded % 60).toFixed(decimals).padStart(decimals ? 3 + decimals : 2, "0");
  const hours = Math.floor(rounded / 3600);
  if (timeBase.start === null) return `${hours}:${minutes}:${rest}`;
  const days = Math.floor(rounded / DAY_S);
  return `${String(hours % 24).padStart(2, "0")}:${minutes}:${rest}${days ? ` +${days}d` : ""}`;
}

// The seconds since the first sample of a typed time, or null. A time of day means its first occurrence.
function parseTime(text) {
  const [, digits, days] = text.match(/^(\d+(?::\d+){0,2}(?:\.\d+)?)(?: *\+(\d+) ?d)?$/) ?? [];
  if (!digits) return null;
  const parts = digits.split(":");
  const seconds = parts.reduce((sum, part) => 60 * sum + Number(part), 0);
  if (timeBase.start === null || parts.length === 1) return seconds + DAY_S * Number(days ?? 0);
  const elapsed = seconds * (parts.length === 2 ? 60 : 1) - Math.floor(timeBase.start);
  return Math.max(elapsed + DAY_S * Number(days ?? (elapsed < 0 ? 1 : 0)), 0);
}

// The round times of the clock from `low` to `high`, in seconds since the first sample.
function* roundTimes(step, low, high) {
  const start = timeBase.start ?? 0;
  for (const time of multiples(step, start + low, start + high)) yield time - start;
}

function unpack(text) {
  const letters = atob(text);
  const bytes = new Uint8Array(letters.length);
  for (let index = 0; index < letters.length; index++) bytes[index] = letters.charCodeAt(index);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate")));
}

async function unpackSamples(text) {
  const samples = new Int16Array(await unpack(text).arrayBuffer());
  for (let index = 1; index < samples.length; index++) samples[index] += samples[index - 1];
  return samples;
}

function* multiples(step, low, high) {
  for (let index = Math.ceil(low / step); index * step <= high; index++) yield index * step;
}

// A round step of time that is at least `seconds`.
function timeStep(seconds) {
  const steps = [0.2, 1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21600, 43200];
  return steps.find((step) => step >= seconds) ?? DAY_S * Math.ceil(seconds / DAY_S);
}

// Drawing on a cleared canvas in CSS pixels, sharp on any screen.
class Pen {
  constructor(canvas, height, width = canvas.clientWidth, ratio = window.devicePixelRatio) {
    canvas.style.height = `${height}px`;
    this.width = width;
    this.height = height;
    canvas.width = Math.round(this.width * ratio);
    canvas.height = ratio === window.devicePixelRatio ? Math.round(height * ratio) : 2 * Math.ceil((height * ratio) / 2);
    this.context = canvas.getContext("2d");
    this.context.scale(ratio, ratio);
    this.context.lineJoin = "round";
    this.context.textBaseline = "middle";
  }

  box(x, y, width, height, colour, opacity = 1) {
    Object.assign(this.context, { fillStyle: colour, globalAlpha: opacity });
    this.context.fillRect(x, y, width, height);
    this.context.globalAlpha = 1;
  }

  text(words, x, y, colour, align = "center", font = "12px") {
    Object.assign(this.context, { fillStyle: colour, textAlign: align, font: `${font} system-ui, sans-serif` });
    this.context.fillText(words, x, y);
  }

  // A line through [x, y] points, broken where y is null.
  line(points, colour, width, dashes = []) {
    const { context } = this;
    let joined = false;
    context.beginPath();
    for (const [x, y] of points) {
      if (y !== null) context[joined ? "lineTo" : "moveTo"](x, y);
      joined = y !== null;
    }
    Object.assign(context, { strokeStyle: colour, lineWidth: width });
    context.setLineDash(dashes);
    context.stroke();
  }
}
