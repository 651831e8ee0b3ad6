
const SAME_BEAT_S = 0.1;
const LEAST_WINDOW_S = 20; // on each side of the view
const LEAST_NOISE_PX = 12; // a shorter drag is a click
// Making the rest of the page anew slows the server's answers, so it waits for a lull: longer, the longer that takes.
const LULL = { leastMs: 700, timesPageMs: 3 };
const CLASS_WORDS = { N: "N", S: "S", V: "V", F: "F", Q: "Q", X: "no beat" };

// Sends a person's answers to the server, and fetches the ECG from it as it comes into view.
class Editor {
  constructor(viewer) {
    Object.assign(this, { viewer, ecg: viewer.ecg, state: null, asked: null, window: null, refreshes: 0, isStale: false });
    this.queue = Promise.resolve();
    this.busy = false;
    this.lullMs = Math.max(LULL.leastMs, LULL.timesPageMs * performance.getEntriesByType("navigation")[0].responseStart);
    viewer.onMove = () => this.onMove();
    this.bindKeys();
    this.bindButtons();
    this.bindPointer();
    this.send("next", {}, "");
  }

  // The beat under the cursor, as an index into those that are loaded; or null where there is none.
  get beat() {
    const { source, cursor } = this.ecg;
    const index = nearest(source.beats.time, cursor);
    return cursor !== null && Math.abs(source.beats.time[index] - cursor) <= SAME_BEAT_S ? index : null;
  }

  get sample() {
    const { beat, ecg } = this;
    return beat === null ? Math.floor(ecg.cursor * ecg.data.sourceFs) : ecg.source.beats.sample[beat];
  }

  get isLoaded() {
    const { start, span, data } = this.ecg;
    return this.window !== null && this.window.start <= start && this.window.stop >= Math.min(start + span, data.duration);
  }

  async ask(path, content) {
    const options = content && { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(content) };
    const response = await fetch(path, options).catch(() => {
      throw new Error("The server does not answer, so this was not saved. Earlier answers are in corrections.csv; run beatprint review again.");
    });
    if (!response.ok) throw new Error(await response.text());
    return response;
  }

  // Runs one piece of work after another, and shows what goes wrong.
  enqueue(work) {
    this.queue = this.queue.then(work).catch(({ message }) => {
      Object.assign(byId("trouble"), { textContent: message, hidden: false });
    });
    return this.queue;
  }

  onMove() {
    this.describe();
    if (!this.isLoaded && !this.busy) this.enqueue(() => this.isLoaded || this.loadWindow());
  }

  async loadWindow() {
    const { ecg } = this;
    const margin = Math.max(ecg.span / 2, LEAST_WINDOW_S);
    const wanted = { start: Math.max(ecg.start - margin, 0), stop: Math.min(ecg.start + ecg.span + margin, ecg.data.duration) };
    const source = await (await this.ask(`window?${new URLSearchParams(wanted)}`)).json();
    ecg.load(source, await unpackSamples(source.samples));
    this.window = wanted;
    ecg.draw();
    this.describe();
  }

  // Keys are ignored until the outcome is on the screen, so that no beat is answered unseen.
  async send(action, content, words, stays = false) {
    if (this.busy) return;
    this.busy = true;
    this.refreshes++;
    byId("editor").ariaBusy = "true";
    await this.enqueue(async () => {
      const state = await (await this.ask(action, content)).json();
      byId("trouble").hidden = true;
      this.isStale ||= this.state !== null && state.revision !== this.state.revision;
      if (this.isStale) this.refreshSoon();
      this.state = state;
      this.asked = state.next;
      const goal = state.undone ?? (stays ? null : state.next);
      const said = [words, state.message].filter(Boolean).join(". ");
      this.viewer.act(() => (goal === null ? said : this.viewer.goTo(goal / this.ecg.data.sourceFs, said)));
      await this.loadWindow();
    });
    this.busy = false;
    byId("editor").ariaBusy = "false";
    this.onMove();
  }

  answer(label, family) {
    const { ecg, beat, sample } = this;
    if (this.busy) return;
    if (!ecg.inView(ecg.cursor) || !this.isLoaded) {
      this.viewer.act(() => "Click a beat first, or press Space for the next one to check");
    } else if (beat === null && (label === "X" || family)) {
      this.viewer.act(() => "There is no beat at the cursor");
    } else {
      const what = family ? "The family of the beat" : "The beat";
      byId("whole-family").checked = false;
      this.send("answer", { sample, label, family }, `${what} at ${clock(ecg.cursor, 1)} is ${CLASS_WORDS[label]}`, sample !== this.asked);
    }
  }

  // Passes over the beat that was asked about, if the cursor is still on it.
  next() {
    this.send("next", this.ecg.inView(this.ecg.cursor) && this.sample === this.asked ? { skip: this.asked } : {}, "");
  }

  stepBeat(step) {
    const { ecg } = this;
    const { time } = ecg.source.beats;
    const from = ecg.inView(ecg.cursor) ? ecg.cursor : ecg.middle;
    const goal = time[firstFrom(time, from + step * 1e-3) - (step < 0 ? 1 : 0)];
    if (goal === undefined) return;
    this.viewer.act(() => {
      if (!ecg.inView(goal)) ecg.centreOn(goal);
      ecg.cursor = goal;
    });
  }

  describe() {
    const { ecg, beat, state } = this;
    if (!state) return;
    const { beats } = ecg.source;
    let words = "Click a beat, or press Space for the next one to check.";
    if (ecg.inView(ecg.cursor) && this.isLoaded && beat === null) {
      words = `No beat at ${clock(ecg.cursor, 2)}. Give a class to add one.`;
    } else if (ecg.inView(ecg.cursor) && this.isLoaded) {
      const whose = beats.reviewed[beat] ? "a person's answer" : "model-labelled";
      const confidence = beats.reviewed[beat] || beats.confidence[beat] === null ? "" : `, confidence ${beats.confidence[beat].toFixed(2)}`;
      const size = document.querySelector(`[data-family][data-words="Family ${beats.family[beat]}"]`)?.dataset.size;
      const family = size ? ` Family ${beats.family[beat]} has ${counted(Number(size))} in all.` : "";
      const lead = beats.sample[beat] === this.asked ? "Please check the beat" : "The beat";
      words = `${lead} at ${clock(beats.time[beat], 2)}: ${beats.label[beat].replace("?", "unclassified")}, ${whose}${confidence}.${family}`;
    }
    const files = state.saved ? "" : " The other files follow on w, or when the server stops.";
    byId("question").textContent = words;
    byId("tally").textContent = `Answers in corrections.csv: ${counted(state.answers)}.${files}`;
    byId("undo").disabled = state.answers === 0;
  }

  refreshSoon() {
    const number = ++this.refreshes;
    setTimeout(() => number === this.refreshes && this.refresh(number).catch(() => {}), this.lullMs);
  }

  // Swaps in the parts of the page that follow from the beats. If this fails, the next answer says why.
  async refresh(number) {
    const page = new DOMParser().parseFromString(await (await this.ask("./")).text(), "text/html");
    const data = await unpack(page.getElementById("packed-data").textContent).json();
    if (number !== this.refreshes) return;
    const kind = byId("kind").value;
    for (const panel of page.querySelectorAll("[data-panel]")) {
      document.querySelector(`[data-panel=${panel.dataset.panel}]`)?.replaceWith(panel);
    }
    if ([...byId("kind").options].some(({ value }) => value === kind)) byId("kind").value = kind;
    this.viewer.update(data);
    this.isStale = false;
  }

  bindButtons() {
    for (const button of document.querySelectorAll("[data-answer]")) {
      button.addEventListener("click", ({ shiftKey }) => this.answer(button.dataset.answer, shiftKey || byId("whole-family").checked));
    }
    byId("next").addEventListener("click", () => this.next());
    byId("undo").addEventListener("click", () => this.send("undo", {}, "Undone", true));
    byId("save").addEventListener("click", () => this.send("save", {}, "", true));
  }

  bindKeys() {
    const buttons = { " ": "#next", z: "#undo", w: "#save" };
    for (const label of Object.keys(CLASS_WORDS)) buttons[label.toLowerCase()] = `[data-answer=${label}]`;
    document.addEventListener("keydown", (event) => {
      const key = event.key.toLowerCase();
      const isModified = event.altKey || ((event.ctrlKey || event.metaKey) && key !== "z");
      if (isModified || event.target.matches("input, select")) return;
      if (key === "," || key === ".") this.stepBeat(key === "," ? -1 : 1);
      if (!(key in buttons)) return;
      event.preventDefault();
      byId("ecg").focus({ preventScroll: true }); // or Space would also press the button that was last clicked
      byId("ecg").scrollIntoView({ block: "nearest" });
      const button = document.querySelector(buttons[key]);
      if (!event.repeat && !button.disabled) button.dispatchEvent(new MouseEvent("click", { shiftKey: event.shiftKey }));
    });
  }

  bindPointer() {
    const { ecg } = this;
    const timeOf = ({ offsetX }) => clamp(ecg.timeAt(clamp(offsetX, 0, ecg.width)), 0, ecg.data.duration);
    let from = null;
    ecg.canvas.addEventListener("pointerdown", (event) => (from = event.button === 0 ? timeOf(event) : null));
    ecg.canvas.addEventListener("pointermove", (event) => {
      if (from === null) return;
      const span = [from, timeOf(event)].sort((a, b) => a - b);
      ecg.dragged = (span[1] - span[0]) * ecg.pxPerSecond < LEAST_NOISE_PX ? null : span;
      ecg.draw();
    });
    for (const type of ["pointerup", "pointercancel"]) {
      ecg.canvas.addEventListener(type, () => {
        const { dragged } = ecg;
        ecg.dragged = null;
        if (type === "pointerup" && dragged) this.markNoise(dragged);
        else if (type === "pointerup" && from !== null) this.choose(from);
        from = null;
        ecg.draw();
      });
    }
  }

  choose(time) {
    this.viewer.act(() => {
      this.ecg.cursor = time;
      if (this.beat !== null) this.ecg.cursor = this.ecg.source.beats.time[this.beat];
    });
  }

  markNoise(span) {
    const [sample, stop] = span.map((time) => Math.floor(time * this.ecg.data.sourceFs));
    this.send("answer", { sample, stop, label: "noise" }, `Noise from ${clock(span[0], 1)} to ${clock(span[1], 1)}`, true);
  }
}
