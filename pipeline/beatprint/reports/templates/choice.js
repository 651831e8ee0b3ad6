
const SAME_BEAT_S = 0.1;
// Where the cursor starts for a point that a beat lacks, in seconds from the beat.
const USUAL_POINTS = { P_onset: -0.2, P_peak: -0.15, P_offset: -0.1, QRS_onset: -0.04, QRS_peak: 0, QRS_offset: 0.04, T_onset: 0.15, T_peak: 0.25, T_offset: 0.35 };

const pointName = (label) => label.replace("_", " ");

// What an answer would be about: the beat at the cursor, a point of one of its waves, or a stretch. All in samples.
class Choice {
  constructor(ecg) {
    Object.assign(this, { ecg, mode: "beat", cursorSeen: null });
    this.point = null; // its label, and the sample of its beat
    this.stretch = null; // its start and stop; an episode has its rhythm too
    ecg.drawOver = (pen, paperPx) => this.draw(pen, paperPx);
  }

  get fs() { return this.ecg.data.sourceFs; }
  get beats() { return this.ecg.source.beats; }
  get cursor() { return this.sampleAt(this.ecg.cursor); }
  get hasCursor() { return this.ecg.inView(this.ecg.cursor); }
  get beat() { return this.ecg.cursor === null ? null : this.beatNear(this.point?.beat ?? this.cursor); }
  get sample() { return this.beat === null ? this.cursor : this.beats.sample[this.beat]; }
  sampleAt(time) { return clamp(Math.round(time * this.fs), 0, Math.round(this.ecg.data.duration * this.fs) - 1); }
  x(sample) { return this.ecg.x(sample / this.fs); }
  at(sample, decimals = 2) { return clock(sample / this.fs, decimals); }
  ms(samples) { return Math.round((1000 * samples) / this.fs); }

  // An index into the beats that are loaded, or null.
  beatNear(sample, reachS = SAME_BEAT_S) {
    const index = nearest(this.beats.sample, sample);
    return Math.abs(this.beats.sample[index] - sample) <= reachS * this.fs ? index : null;
  }

  // A cursor that something else has moved is on a beat again.
  followCursor() {
    if (this.ecg.cursor !== this.cursorSeen) this.set(this.ecg.cursor === null ? null : this.cursor);
  }

  set(sample, point = null) {
    const time = sample === null ? null : sample / this.fs;
    if (time !== null && !this.ecg.inView(time)) this.ecg.centreOn(time);
    this.ecg.cursor = this.cursorSeen = time;
    Object.assign(this, { point, mode: point ? "point" : "beat" });
  }

  setStretch(stretch) {
    Object.assign(this, { stretch, mode: "stretch" });
  }

  // Drops the stretch and the point, and leaves the cursor on the point's beat.
  clear() {
    this.stretch = null;
    this.set(this.point?.beat ?? (this.ecg.cursor === null ? null : this.cursor));
  }

  stepBeat(step) {
    const { sample } = this.beats;
    const from = this.hasCursor ? (this.point?.beat ?? this.cursor) : this.sampleAt(this.ecg.middle);
    const goal = sample[firstFrom(sample, from + step / 2) - (step < 0 ? 1 : 0)];
    if (goal !== undefined) this.set(goal);
  }

  stepPoint(step) {
    const labels = Object.keys(USUAL_POINTS);
    const from = this.point ? labels.indexOf(this.point.label) : Math.min(-step, 0);
    const label = labels.at((from + step) % labels.length);
    const { beat, sample } = this;
    this.set(this.beats.points[label][beat] ?? this.sampleAt(sample / this.fs + USUAL_POINTS[label]), { label, beat: sample });
  }

  // By a pixel, or by a sample if that is more.
  nudge(step) {
    this.set(this.sampleAt(this.ecg.cursor + step * Math.max(1 / this.ecg.pxPerSecond, 1 / this.fs)), this.point);
  }

  // Puts one end of the stretch at the cursor. The other comes along if it would be passed.
  markEnd(end) {
    const { start = this.cursor, stop = this.cursor } = this.stretch ?? {};
    const ends = { start: Math.min(start, this.cursor), stop: Math.max(stop, this.cursor) };
    this.setStretch({ ...ends, [end]: this.cursor });
  }

  inWords(asked) {
    if (this.mode === "stretch") return this.stretchInWords();
    const { beat, beats } = this;
    if (!this.hasCursor) return "Click a beat, or press Space for the next one to check.";
    if (beat === null) return `No beat at ${this.at(this.cursor)}. Give a class to add one.`;
    if (this.point) {
      const now = beats.points[this.point.label][beat];
      const where = now === null ? "is missing" : `is ${this.ms(now - this.sample)} ms from it`;
      return `The ${pointName(this.point.label)} of the beat at ${this.at(this.sample)} ${where}, and the cursor ${this.ms(this.cursor - this.sample)} ms.`;
    }
    const whose = beats.reviewed[beat] ? "a person's answer" : "model-labelled";
    const confidence = beats.reviewed[beat] || beats.confidence[beat] === null ? "" : `, confidence ${beats.confidence[beat].toFixed(2)}`;
    const lead = this.sample === asked ? "Please check the beat" : "The beat";
    return `${lead} at ${this.at(this.sample)}: ${beats.label[beat].replace("?", "unclassified")}, ${whose}${confidence}.`;
  }

  familyInWords() {
    const { beat, beats } = this;
    if (beat === null || !this.hasCursor) return "";
    const kept = this.point ? 0 : beats.familyOwn[beat];
    const taken = beats.familySize[beat] - kept;
    return `(${counted(taken)} ${taken === 1 ? "beat" : "beats"}${kept ? `, not the ${counted(kept)} answered` : ""})`;
  }

  stretchInWords() {
    const { start, stop, name, reviewed, confidence } = this.stretch;
    if (start === stop) return `A stretch from ${this.at(start)}. Move the cursor, and mark its other end.`;
    const whose = reviewed ? "a person's answer" : `model-labelled${typeof confidence === "number" ? `, confidence ${confidence.toFixed(2)}` : ""}`;
    const span = `from ${this.at(start)} to ${this.at(stop)}`;
    return name ? `The episode ${span}, ${lengthInWords((stop - start) / this.fs)}: ${name}, ${whose}.` : `Calipers ${span}: ${this.reading()}.`;
  }

  reading() {
    const ms = this.ms(this.stretch.stop - this.stretch.start);
    return ms >= 10_000 ? lengthInWords(ms / 1000) : `${counted(ms)} ms${ms >= 150 ? `, ${Math.round(60_000 / ms)} bpm` : ""}`;
  }

  draw(pen, paperPx) {
    const { accent, ink } = this.ecg.data.colours;
    const upright = (x, width, dashes, top = HEAD_PX) => pen.line([[x, top], [x, HEAD_PX + paperPx]], accent, width, dashes);
    if (this.stretch) {
      const [left, right] = [this.stretch.start, this.stretch.stop].map((sample) => clamp(this.x(sample), -9, pen.width + 9));
      pen.box(left, 0, right - left, HEAD_PX + paperPx, accent, 0.08);
      for (const x of [left, right]) upright(x, 2, [], 0);
      if (!this.stretch.name && right > left) {
        pen.line([[left, HEAD_PX + 22], [right, HEAD_PX + 22]], accent, 1.5);
        pen.text(this.reading(), (left + right) / 2, HEAD_PX + 12, ink, "center", "600 13px");
      }
    }
    if (!this.hasCursor || this.mode === "stretch") return;
    const x = this.x(this.cursor);
    if (this.point) upright(x, 1.5, []);
    else pen.line([[x - 17, 20], [x + 17, 20], [x + 17, HEAD_PX], [x - 17, HEAD_PX], [x - 17, 20]], accent, 2);
    if (this.beat === null || !this.beats.points) return; // the points come with the server's first window
    for (const label of ["P_peak", "T_peak"]) {
      const peak = this.beats.points[label][this.beat];
      if (peak !== null) upright(this.x(peak), 1, [3, 4]);
    }
  }
}
