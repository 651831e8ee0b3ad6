
const PX_PER_MM = 4;
const SPEEDS = [2.5, 5, 12.5, 25, 50, 100, 200]; // mm/s
const GAINS = [0.625, 1.25, 2.5, 5, 10, 20, 40, 80, 160]; // mm/mV
const STANDARD = { speed: 25, gain: 10 };
const UNSCALED_MV = 1.5; // a lead without a unit is drawn as if its beats were this tall
const TALLEST_MM = 32;
const SHORTEST_MM = 6;
const HEAD_PX = 42;
const FOOT_PX = 20;
const NO_SAMPLE = -32768;
// Chromium rounds the scale at which it prints a canvas. So on paper one is exactly two dots to each of 982 CSS pixels.
const CSS_PX_PER_PX = 96 / 25.4 / PX_PER_MM;
const PRINTED = { width: 982 / CSS_PX_PER_PX, ratio: 2 * CSS_PX_PER_PX };

// The ECG paper: which segment is in view, and how it is drawn.
class Ecg {
  constructor(canvas, data, samples) {
    Object.assign(this, { canvas, data, start: 0, cursor: null, speed: STANDARD.speed, gain: STANDARD.gain });
    this.printed = false;
    this.dragged = null; // the start and stop of a span that is being marked
    this.load(data, samples);
    // An editor loads whatever comes into view, so all of the recording is one strip to it.
    this.strips = data.editing ? [{ start: 0, stop: data.duration }] : this.loaded;
    this.showLeads(data.leads.map((_, lead) => lead));
  }

  // Takes the samples and the annotations that can be drawn.
  load(source, samples) {
    Object.assign(this, { source, samples, perLead: 0 });
    this.loaded = source.strips.map(({ start, count }) => {
      this.perLead += count;
      return { start, count, stop: start + count / source.fs, offset: this.perLead - count };
    });
  }

  get width() { return this.printed ? PRINTED.width : this.canvas.clientWidth; }
  get pxPerSecond() { return this.speed * PX_PER_MM; }
  get span() { return this.width / this.pxPerSecond; }
  get middle() { return this.start + this.span / 2; }
  get rowPx() { return (this.leads.length === 1 ? 50 : this.leads.length <= 3 ? 35 : 25) * PX_PER_MM; }
  x(time) { return (time - this.start) * this.pxPerSecond; }
  timeAt(x) { return this.start + x / this.pxPerSecond; }
  heightMv(lead) { return this.data.leads[lead].heightMv ?? UNSCALED_MV; }
  unscaledMv(lead) { return (UNSCALED_MV * this.source.leads[lead].height) / this.data.leads[lead].height; }

  // Keeps the standard gain unless the tallest lead would then be too tall or too flat to read.
  showLeads(leads) {
    this.leads = leads;
    const tallest = Math.max(...leads.map((lead) => this.heightMv(lead)));
    const readable = GAINS.filter((gain) => gain * tallest >= SHORTEST_MM && gain * tallest <= TALLEST_MM);
    const fallback = tallest > 1 ? GAINS[0] : GAINS.at(-1);
    this.gain = readable.length ? readable[nearest(readable, STANDARD.gain)] : fallback;
  }

  stripNear(time) {
    const distance = (strip) => Math.max(strip.start - time, time - strip.stop, 0);
    return this.strips.reduce((best, strip) => (distance(strip) < distance(best) ? strip : best));
  }

  // Centres the view on a time, as far as the nearest strip allows.
  centreOn(time, strip = this.stripNear(time)) {
    this.strip = strip;
    this.start = clamp(time - this.span / 2, strip.start, strip.stop - this.span);
  }

  pan(seconds) { this.centreOn(this.middle + seconds, this.strip); }

  // Pans, and goes on into the neighbouring strip from the end of this one.
  turnPage(share) {
    const before = this.start;
    this.pan(share * this.span);
    const next = this.strips[this.strips.indexOf(this.strip) + Math.sign(share)];
    if (Math.abs(this.start - before) < 1e-6 && next) this.centreOn(share > 0 ? next.start : next.stop, next);
  }

  inView(time) { return time !== null && time >= this.start - 0.01 && time <= this.start + this.span; }

  zoom(steps, anchor = this.inView(this.cursor) ? this.cursor : this.middle) {
    const x = this.x(anchor);
    this.speed = SPEEDS[clamp(SPEEDS.indexOf(this.speed) + steps, 0, SPEEDS.length - 1)];
    this.centreOn(anchor - x / this.pxPerSecond + this.span / 2, this.strip);
  }

  amplify(steps) { this.gain = GAINS[clamp(GAINS.indexOf(this.gain) + steps, 0, GAINS.length - 1)]; }

  scaleInWords() {
    const inMv = this.leads.some((lead) => this.data.leads[lead].heightMv !== null);
    const square = `large square ${5000 / this.speed} ms`;
    return inMv
      ? `${this.speed} mm/s, ${this.gain} mm/mV: ${square} × ${5 / this.gain} mV`
      : `${this.speed} mm/s: ${square}; amplitude unscaled`;
  }

  draw() {
    const paperPx = this.rowPx * this.leads.length;
    const pen = new Pen(this.canvas, HEAD_PX + paperPx + FOOT_PX, this.width, this.printed ? PRINTED.ratio : undefined);
    const { colours } = this.data;
    const { waves, unusable } = this.source;
    const stop = Math.min(this.start + this.span, this.strip.stop);
    this.drawGrid(pen, paperPx, this.x(stop));
    this.eachSpan(waves, stop, (index, left, right) => {
      pen.box(left, HEAD_PX, right - left, paperPx, colours.waves[waves.wave[index]], colours.shade);
      const named = waves.wave[index] !== "QRS" && right - left > 5; // colour is never the only clue
      if (named) pen.text(waves.wave[index], (left + right) / 2, HEAD_PX + paperPx - 8, colours.ink, "center", "10px");
    });
    this.eachSpan(unusable, stop, (index, left, right) => {
      pen.box(left, HEAD_PX, right - left, paperPx, colours.grey, 0.3);
      const words = `unusable: ${unusable.name[index]}`;
      if (right - left > 7 * words.length) pen.text(words, (left + right) / 2, HEAD_PX - 11, colours.ink);
    });
    this.leads.forEach((lead, row) => this.drawLead(pen, lead, HEAD_PX + row * this.rowPx));
    this.drawHead(pen, stop);
    if (this.dragged) {
      const [left, right] = this.dragged.map((time) => this.x(time));
      pen.box(left, HEAD_PX, right - left, paperPx, colours.grey, 0.4);
    }
    if (this.inView(this.cursor) && !this.printed) {
      const x = this.x(this.cursor);
      pen.line([[x - 10, HEAD_PX - 1], [x + 10, HEAD_PX - 1]], colours.accent, 3);
      pen.box(x - 0.5, HEAD_PX, 1, paperPx, colours.accent, 0.45);
      const frame = [[-17, 20], [17, 20], [17, HEAD_PX + paperPx], [-17, HEAD_PX + paperPx], [-17, 20]];
      if (this.data.editing) pen.line(frame.map(([dx, y]) => [x + dx, y]), colours.accent, 2);
    }
    const step = timeStep(90 / this.pxPerSecond);
    for (const time of roundTimes(step, this.timeAt(40), Math.min(stop, this.timeAt(pen.width - 40)))) {
      pen.text(clock(time, step < 1 ? 1 : 0), this.x(time), pen.height - FOOT_PX / 2, colours.grey);
    }
  }

  drawGrid(pen, paperPx, width) {
    const shift = this.start * this.pxPerSecond;
    for (const [weight, step] of [["minor", PX_PER_MM], ["major", 5 * PX_PER_MM]]) {
      const colour = this.data.colours.grid[weight];
      for (const x of multiples(step, shift, shift + width)) pen.box(Math.round(x - shift), HEAD_PX, 1, paperPx, colour);
      for (const y of multiples(step, 0, paperPx)) pen.box(0, HEAD_PX + y, width, 1, colour);
    }
  }

  eachSpan(spans, stop, draw) {
    for (let index = firstFrom(spans.stop, this.start); spans.start[index] < stop; index++) {
      draw(index, Math.max(this.x(spans.start[index]), 0), this.x(Math.min(spans.stop[index], stop)));
    }
  }

  drawLead(pen, lead, top) {
    const { data, source } = this;
    const strip = data.editing ? this.loaded[0] : this.strip;
    const first = clamp(Math.floor((this.start - strip.start) * data.fs), 0, strip.count);
    const last = Math.min(first + Math.ceil(this.span * data.fs) + 2, strip.count);
    const offset = lead * this.perLead + strip.offset;
    const codes = this.samples.subarray(offset + first, offset + last);
    const pxPerStep = ((source.leads[lead].heightMv ?? this.unscaledMv(lead)) / data.stepsPerHeight) * this.gain * PX_PER_MM;
    // The trace is centred between its extremes, as long as that keeps its baseline well inside the row.
    const sorted = codes.filter((code) => code !== NO_SAMPLE).sort();
    const baseline = sorted[sorted.length >> 1];
    const slack = this.rowPx / 4 / pxPerStep;
    const centre = clamp((sorted[0] + sorted.at(-1)) / 2, baseline - slack, baseline + slack);
    const y = (code) => clamp(top + this.rowPx / 2 - (code - centre) * pxPerStep, HEAD_PX, pen.height - FOOT_PX);
    const point = (code, index) => [this.x(strip.start + (first + index) / data.fs), code === NO_SAMPLE ? null : y(code)];
    pen.line(Array.from(codes, point), data.colours.ink, 1.2);
    pen.text(data.leads[lead].name, 6, top + 11, data.colours.ink, "left", "600 12px");
  }

  drawHead(pen, stop) {
    const { colours, doubtfulBelow, poorBelow } = this.data;
    const { beats, rhythms } = this.source;
    this.eachSpan(rhythms, stop, (index, left, right) => {
      pen.box(left, 0, right - left - 1, 18, colours.grey, ["sinus", "undetermined"].includes(rhythms.name[index]) ? 0.1 : 0.25);
      const name = rhythms.name[index];
      const confidence = rhythms.confidence[index];
      const choices = confidence === null ? [name] : [`${name}, confidence ${confidence.toFixed(2)}`, name];
      const words = choices.find((choice) => right - left > 7 * choice.length);
      if (words) pen.text(words, left + 6, 10, colours.ink, "left");
    });
    for (let beat = firstFrom(beats.time, this.start); beats.time[beat] <= stop; beat++) {
      const label = beats.label[beat];
      const doubtful = beats.confidence[beat] !== null && beats.confidence[beat] < doubtfulBelow;
      const words = `${label}${beats.reviewed[beat] ? "✓" : doubtful ? "?" : ""}`;
      const isPoor = beats.quality[beat] !== null && beats.quality[beat] < poorBelow;
      if (isPoor) pen.box(this.x(beats.time[beat]) - 10, HEAD_PX - 21, 20, 19, colours.grey, 0.25);
      const font = label === "N" ? "13px" : "700 15px";
      pen.text(words, this.x(beats.time[beat]), HEAD_PX - 11, colours.classes[label], "center", font);
    }
  }
}
