
const PX_PER_MM = 4;
const SPEEDS = [2.5, 5, 12.5, 25, 50, 100, 200]; // mm/s
const GAINS = [0.625, 1.25, 2.5, 5, 10, 20, 40, 80, 160]; // mm/mV
const STANDARD = { speed: 25, gain: 10 };
const UNSCALED_MV = 1.5; // a lead without a unit is drawn as if its beats were this tall
const TALLEST_MM = 32;
const SHORTEST_MM = 6;
const OVERLAP = 1.3; // a trace may be this much taller than its row, if it has a neighbour to reach into
const PRINTED_MM = 150; // the tallest that paper grows
const HEAD_PX = 42;
const BAND_PX = 18; // of the rhythms, at the top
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
    this.gainIsChosen = false; // by the reader, and so never lowered
    this.isDragged = false;
    this.drawOver = () => {}; // for an editor to show what is chosen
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
  get usualRowPx() { return (this.leads.length === 1 ? 50 : this.leads.length <= 3 ? 35 : 25) * PX_PER_MM; }
  x(time) { return (time - this.start) * this.pxPerSecond; }
  timeAt(x) { return this.start + x / this.pxPerSecond; }
  heightMv(lead) { return this.data.leads[lead].heightMv ?? UNSCALED_MV; }
  unscaledMv(lead) { return (UNSCALED_MV * this.source.leads[lead].height) / this.data.leads[lead].height; }

  // Keeps the standard gain unless the tallest lead would then be too tall or too flat to read.
  showLeads(leads) {
    this.leads = leads;
    this.gainIsChosen = false;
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

  amplify(steps) {
    this.gain = GAINS[clamp(nearest(GAINS, this.shownGain) + steps, 0, GAINS.length - 1)];
    this.gainIsChosen = true;
  }

  // Holds the tallest trace in view. On paper the rows grow; beyond that, and on the screen, the gain is lowered.
  fit(traces) {
    const tallestPx = Math.max(...traces.map(({ lowest, highest }) => highest - lowest || 0)) * PX_PER_MM;
    const reach = traces.length > 1 && !this.printed ? OVERLAP : 1;
    const roomiestPx = this.printed ? (PRINTED_MM * PX_PER_MM) / traces.length : this.usualRowPx;
    this.shownGain = this.gain;
    const mayLower = this.printed || !this.gainIsChosen;
    while (mayLower && tallestPx * this.shownGain > reach * roomiestPx) this.shownGain /= 2;
    const squarePx = 5 * PX_PER_MM;
    this.rowPx = clamp(Math.ceil((tallestPx * this.shownGain) / squarePx) * squarePx, this.usualRowPx, roomiestPx);
  }

  scaleInWords() {
    const inMv = this.leads.some((lead) => this.data.leads[lead].heightMv !== null);
    const square = `large square ${5000 / this.speed} ms`;
    return inMv
      ? `${this.speed} mm/s, ${this.shownGain} mm/mV: ${square} × ${5 / this.shownGain} mV`
      : `${this.speed} mm/s: ${square}; amplitude unscaled`;
  }

  loweredGainInWords() { return `Gain × ${this.shownGain / this.gain}, to fit`; }

  draw() {
    const traces = this.leads.map((lead) => this.traceInView(lead));
    this.fit(traces);
    const paperPx = this.rowPx * this.leads.length;
    const pen = new Pen(this.canvas, HEAD_PX + paperPx + FOOT_PX, this.width, this.printed ? PRINTED.ratio : undefined);
    const { colours } = this.data;
    const { waves, unusable } = this.source;
    const stop = Math.min(this.start + this.span, this.strip.stop);
    this.drawGrid(pen, paperPx, this.x(stop));
    this.eachSpan(waves, stop, (index, left, right) => {
      pen.box(left, HEAD_PX, right - left, paperPx, colours.waves[waves.wave[index]], colours.shade);
      const named = waves.wave[index] !== "QRS" && right - left > 5; // colour is never the only clue
      const words = `${named ? waves.wave[index] : ""}${waves.reviewed[index] ? "✓" : ""}`;
      pen.text(words, (left + right) / 2, HEAD_PX + paperPx - 8, colours.ink, "center", "10px");
    });
    this.eachSpan(unusable, stop, (index, left, right) => {
      if (unusable.name[index] === "join") {
        pen.box(right - 1, HEAD_PX, 2, paperPx, colours.ink);
        pen.text("join", right + 5, HEAD_PX + 11, colours.ink, "left");
        return;
      }
      pen.box(left, HEAD_PX, right - left, paperPx, colours.grey, 0.3);
      const words = `unusable: ${unusable.name[index]}`;
      if (right - left > 7 * words.length) pen.text(words, (left + right) / 2, HEAD_PX - 11, colours.ink);
    });
    traces.forEach((trace, row) => this.drawLead(pen, trace, HEAD_PX + row * this.rowPx));
    if (this.shownGain < this.gain) pen.text(this.loweredGainInWords(), pen.width - 6, HEAD_PX + 11, colours.ink, "right", "600 12px");
    this.drawHead(pen, stop);
    if (!this.printed) this.drawOver(pen, paperPx);
    if (this.inView(this.cursor) && !this.printed) {
      const x = this.x(this.cursor);
      pen.line([[x - 10, HEAD_PX - 1], [x + 10, HEAD_PX - 1]], colours.accent, 3);
      pen.box(x - 0.5, HEAD_PX, 1, paperPx, colours.accent, 0.45);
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

  // A lead's samples in view, in mV or as if they were.
  traceInView(lead) {
    const { data, source } = this;
    const strip = data.editing ? this.loaded[0] : this.strip;
    const first = clamp(Math.floor((this.start - strip.start) * data.fs), 0, strip.count);
    const last = Math.min(first + Math.ceil(this.span * data.fs) + 2, strip.count);
    const offset = lead * this.perLead + strip.offset;
    const codes = this.samples.subarray(offset + first, offset + last);
    const mvPerStep = (source.leads[lead].heightMv ?? this.unscaledMv(lead)) / data.stepsPerHeight;
    const sorted = codes.filter((code) => code !== NO_SAMPLE).sort();
    const [lowest, baseline, highest] = [0, sorted.length >> 1, -1].map((rank) => sorted.at(rank) * mvPerStep);
    return { lead, codes, mvPerStep, start: strip.start + first / data.fs, lowest, baseline, highest };
  }

  // The trace is centred between its extremes, as far as its baseline stays well inside the row and it on the paper.
  drawLead(pen, { lead, codes, mvPerStep, start, lowest, baseline, highest }, top) {
    const { data } = this;
    const pxPerMv = this.shownGain * PX_PER_MM;
    const bottom = pen.height - FOOT_PX;
    const slack = this.rowPx / 4 / pxPerMv;
    const centred = top + this.rowPx / 2 + clamp((lowest + highest) / 2, baseline - slack, baseline + slack) * pxPerMv;
    const [topmost, lowermost] = [HEAD_PX + highest * pxPerMv, bottom + lowest * pxPerMv];
    const zero = topmost <= lowermost ? clamp(centred, topmost, lowermost) : centred;
    const y = (code) => clamp(zero - code * mvPerStep * pxPerMv, HEAD_PX, bottom);
    const point = (code, index) => [this.x(start + index / data.fs), code === NO_SAMPLE ? null : y(code)];
    pen.line(Array.from(codes, point), data.colours.ink, 1.2);
    pen.text(data.leads[lead].name, 6, top + 11, data.colours.ink, "left", "600 12px");
  }

  drawHead(pen, stop) {
    const { colours, doubtfulBelow, poorBelow } = this.data;
    const { beats, rhythms } = this.source;
    this.eachSpan(rhythms, stop, (index, left, right) => {
      pen.box(left, 0, right - left - 1, BAND_PX, colours.grey, ["sinus", "undetermined"].includes(rhythms.name[index]) ? 0.1 : 0.25);
      const name = `${rhythms.name[index]}${rhythms.reviewed[index] ? " ✓" : ""}`;
      const confidence = rhythms.reviewed[index] ? null : rhythms.confidence[index];
      const choices = confidence === null ? [name] : [`${name}, confidence ${confidence.toFixed(2)}`, name];
      if (rhythms.reviewed[index]) choices.push("✓");
      const words = choices.find((choice) => right - left > 7 * choice.length);
      if (words) pen.text(words, left + 6, 10, colours.ink, "left");
    });
    for (let beat = firstFrom(beats.time, this.start); beats.time[beat] <= stop; beat++) {
      const label = beats.label[beat];
      const doubtful = beats.confidence[beat] !== null && beats.confidence[beat] < doubtfulBelow;
      const words = `${label}${beats.reviewed[beat] ? "✓" : doubtful ? "?" : ""}`;
      const isPoor = beats.quality[beat] !== null && beats.quality[beat] < poorBelow;
      if (isPoor) pen.box(this.x(beats.time[beat]) - 10, HEAD_PX - 21, 20, 19, colours.poor);
      const font = label === "N" ? "13px" : "700 15px";
      pen.text(words, this.x(beats.time[beat]), HEAD_PX - 11, colours.classes[label], "center", font);
    }
  }
}
