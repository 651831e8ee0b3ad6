
const RATE_PX = 120;
const CURVE_PX = 84;
const DASHES = [[], [6, 3], [2, 2]]; // so that colour is never the only clue
const LANE_PX = 17;
const FAINT = "#edf0f3";

// The least of 1, 2 or 5 times a power of ten that is at least `least`.
function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * [1, 2, 5, 10].find((factor) => factor * power >= least);
}

// Heart rate and the other curves over the whole recording, with a lane for each kind of episode.
class Trend {
  constructor(canvas, data) {
    Object.assign(this, { canvas, data });
    const known = [...data.rate.low, ...data.rate.high].filter((rate) => rate !== null);
    this.low = known.length ? Math.floor(Math.min(...known) / 10 - 0.2) * 10 : 40;
    this.high = known.length ? Math.ceil(Math.max(...known) / 10 + 0.2) * 10 : 120;
  }

  // On a narrow screen each lane's name stands above it, not beside it.
  get narrow() { return this.canvas.clientWidth < 600; }
  get left() { return this.narrow ? 36 : 150; }
  get width() { return this.canvas.clientWidth - this.left; }
  x(time) { return this.left + (time / this.data.duration) * this.width; }
  y(rate) { return 22 + ((this.high - rate) / (this.high - this.low)) * (RATE_PX - 28); }
  timeAt(x) { return clamp((x - this.left) / this.width, 0, 1) * this.data.duration; }

  draw(ecg) {
    const { colours, curves, lanes, duration } = this.data;
    const pitch = this.narrow ? 2 * LANE_PX - 4 : LANE_PX;
    const lanesTop = RATE_PX + CURVE_PX * curves.length + 4;
    const bottom = lanesTop + pitch * lanes.length;
    const pen = new Pen(this.canvas, bottom + 24);
    this.drawRate(pen);
    curves.forEach((curve, row) => this.drawCurve(pen, curve, RATE_PX + CURVE_PX * row));
    lanes.forEach((lane, row) => this.drawLane(pen, lane, lanesTop + pitch * (row + 1)));
    if (ecg.strips.length > 1) {
      for (const { start, stop } of ecg.strips) this.bar(pen, start, stop, bottom + 2, 3, colours.grey);
    }
    const step = timeStep((100 * duration) / this.width);
    for (const time of roundTimes(step, 0, this.timeAt(pen.width - 40))) {
      pen.text(clock(time, step < 1 ? 1 : 0), this.x(time), bottom + 16, colours.grey);
    }
    const stop = Math.min(ecg.start + ecg.span, ecg.strip.stop);
    this.bar(pen, ecg.start, stop, 18, bottom - 18, colours.accent, 0.12);
    this.bar(pen, ecg.start, ecg.start, 18, bottom - 18, colours.accent);
    this.bar(pen, ecg.start, stop, 16, 3, colours.accent);
  }

  bar(pen, start, stop, top, height, colour, opacity = 1) {
    pen.box(this.x(start), top, Math.max(this.x(stop) - this.x(start), 1.5), height, colour, opacity);
  }

  drawRate(pen) {
    const { rate, colours } = this.data;
    pen.text("Heart rate, bpm", 0, 8, colours.ink, "left", "600 13px");
    const step = [5, 10, 20, 50].find((bpm) => (this.high - this.low) / bpm <= 5) ?? 100;
    for (const bpm of multiples(step, this.low, this.high)) {
      pen.box(this.left, Math.round(this.y(bpm)), this.width, 1, FAINT);
      pen.text(bpm, this.left - 6, this.y(bpm), colours.grey, "right");
    }
    const width = Math.max(this.width / rate.time.length, 1);
    rate.time.forEach((time, index) => {
      if (rate.mean[index] === null) return;
      const top = this.y(rate.high[index]);
      pen.box(this.x(time) - width / 2, top, width, this.y(rate.low[index]) - top, "#c5cbd3");
      pen.box(this.x(time) - 0.75, this.y(rate.mean[index]) - 0.75, 1.5, 1.5, colours.ink);
    });
    const point = (time, index) => [this.x(time), rate.mean[index] === null ? null : this.y(rate.mean[index])];
    pen.line(rate.time.map(point), colours.ink, 1.2);
  }

  drawCurve(pen, { title, time, lines, leastRange }, top) {
    const { colours } = this.data;
    const known = lines.flatMap(({ values }) => values).filter((value) => value !== null);
    const middle = (Math.min(...known) + Math.max(...known)) / 2;
    const range = 1.1 * (Math.max(Math.max(...known) - Math.min(...known), leastRange) || 1);
    const y = (value) => top + 24 + (0.5 - (value - middle) / range) * (CURVE_PX - 30);
    for (const value of multiples(roundStep(range / 4), middle - range / 2, middle + range / 2)) {
      pen.box(this.left, Math.round(y(value)), this.width, 1, FAINT);
      pen.text(Number(value.toPrecision(6)), this.left - 6, y(value), colours.grey, "right");
    }
    pen.text(title, 0, top + 10, colours.ink, "left", "600 13px");
    let keyAt = Math.max(this.left, pen.context.measureText(title).width + 12);
    lines.forEach(({ name, values }, index) => {
      const points = time.map((at, step) => [this.x(at), values[step] === null ? null : y(values[step])]);
      pen.line(points, colours.lines[index], 1.2, DASHES[index]);
      for (const [x, height] of points) if (height !== null) pen.box(x - 1, height - 1, 2, 2, colours.lines[index]);
      if (!name) return;
      pen.line([[keyAt, top + 10], [keyAt + 16, top + 10]], colours.lines[index], 1.2, DASHES[index]);
      pen.text(name, keyAt + 20, top + 10, colours.lines[index], "left");
      keyAt += 30 + pen.context.measureText(name).width;
    });
  }

  // Each flag has its words as far as the next one leaves room.
  drawFlags(pen, flags, top, height) {
    const { ink } = this.data.colours;
    flags.forEach(([time, words], index) => {
      const room = this.x(flags[index + 1]?.[0] ?? this.data.duration) - this.x(time) - 6;
      pen.box(this.x(time), top, 1, height, ink);
      const fitting = [words, words.split(":")[0]].find((choice) => pen.context.measureText(choice).width <= room);
      if (fitting) pen.text(fitting, this.x(time) + 4, top + height / 2 + 1, ink, "left");
    });
  }

  drawLane(pen, { name, colour, bars, flags = [] }, bottom) {
    const height = LANE_PX - 4;
    const { grey } = this.data.colours;
    if (this.narrow) pen.text(name, this.left + 4, bottom - height - 7, grey, "left");
    else pen.text(name, this.left - 6, bottom - height / 2, grey, "right");
    pen.box(this.left, bottom - height, this.width, height, FAINT, 0.7);
    for (const [start, stop, share] of bars) {
      const filled = Math.max(share * height, 3);
      this.bar(pen, start, stop, bottom - filled, filled, colour);
    }
    this.drawFlags(pen, flags, bottom - height, height);
  }
}

// Each class has a shape of its own, so that colour is never the only clue.
const MARKERS = {
  N: [[-0.7, -0.7], [0.7, -0.7], [0.7, 0.7], [-0.7, 0.7]],
  S: [[0, -1.3], [1.2, 0.9], [-1.2, 0.9]],
  V: [[0, 1.3], [1.2, -0.9], [-1.2, -0.9]],
  F: [[0, -1.3], [1.3, 0], [0, 1.3], [-1.3, 0]],
  Q: [[-1.4, -0.45], [1.4, -0.45], [1.4, 0.45], [-1.4, 0.45]],
  "?": [[-0.45, -1.4], [0.45, -1.4], [0.45, 1.4], [-0.45, 1.4]],
};

function drawMarker({ context }, label, x, y, size, colour, opacity) {
  Object.assign(context, { fillStyle: colour, globalAlpha: opacity });
  context.beginPath();
  for (const [dx, dy] of MARKERS[label]) context.lineTo(x + dx * size, y + dy * size);
  context.fill();
  context.globalAlpha = 1;
}

// Returns a function that gives the point nearest to a place on the canvas, of those that can be shown.
function drawPoincare(canvas, { poincare: { low, top, classes }, colours }) {
  const margin = 40;
  const side = canvas.clientWidth - margin - 16;
  if (side <= 0) return () => null;
  const pen = new Pen(canvas, side + 26 + margin);
  const share = (ms) => (low ? Math.log(ms / low) / Math.log(top / low) : ms / top);
  const x = (ms) => margin + share(ms) * side;
  const y = (ms) => 26 + (1 - share(ms)) * side;
  const ticks = low ? [300, 1e3, 3e3, 1e4, 3e4, 1e5, 1e6, 1e7].filter((ms) => ms <= top) : multiples(top > 1400 ? 500 : 200, 0, top);
  for (const ms of ticks) {
    const words = ms < 1e4 ? ms : `${ms / 1000} s`;
    pen.box(Math.round(x(ms)), y(top), 1, side, FAINT);
    pen.box(x(low), Math.round(y(ms)), side, 1, FAINT);
    pen.text(words, x(ms), y(low) + 12, colours.grey);
    pen.text(words, x(low) - 5, y(ms), colours.grey, "right");
  }
  pen.line([[x(low), y(low)], [x(top), y(top)]], "#cbd2da", 1);
  pen.text("RR, ms", margin + side / 2, y(low) + 30, colours.grey);
  pen.text("Next RR, ms", 0, 8, colours.grey, "left");
  const cells = Object.values(classes).flat();
  const size = cells.length < 300 ? 3 : cells.length < 3000 ? 2.2 : 1.3;
  const densest = cells.reduce((most, [, , count]) => Math.max(most, count), 1);
  Object.entries(classes).forEach(([label, points], index, all) => {
    for (const [rr, next, count] of points) {
      const opacity = 0.25 + (0.6 * Math.log1p(count)) / Math.log1p(densest);
      drawMarker(pen, label, x(rr), y(next), size, colours.classes[label], opacity);
    }
    const keyAt = x(top) - 36 * (all.length - index) + 16;
    drawMarker(pen, label, keyAt, 8, 4, colours.classes[label], 1);
    pen.text(label, keyAt + 9, 8, colours.ink, "left");
  });
  return (clickX, clickY) => {
    const distance = ([rr, next]) => Math.hypot(x(rr) - clickX, y(next) - clickY);
    const shown = cells.filter(([, , , time]) => time !== null);
    return shown.reduce((best, point) => (best && distance(best) <= distance(point) ? best : point), null);
  };
}
