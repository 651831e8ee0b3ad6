
const LEAST_WINDOW_S = 20; // on each side of the view
// Making the rest of the page anew slows the server's answers, so it waits for a lull: longer, the longer that takes.
const LULL = { leastMs: 700, timesPageMs: 3 };
const CHECK_MS = 2000; // between looks at corrections.csv, which a person may edit meanwhile
const REPEATING_KEYS = [",", ".", "<", ">"];

// Sends a person's answers to the server, and fetches the ECG from it as it comes into view.
class Editor {
  constructor(viewer) {
    Object.assign(this, { viewer, ecg: viewer.ecg, state: null, window: null, refreshes: 0, isStale: false, waiting: 0 });
    Object.assign(this, { queue: Promise.resolve(), changes: [], changeShown: null, fileTrouble: false, choice: new Choice(viewer.ecg) });
    this.episodes = new Episodes(this);
    this.pointer = new Pointer(this);
    this.lullMs = Math.max(LULL.leastMs, LULL.timesPageMs * performance.getEntriesByType("navigation")[0].responseStart);
    viewer.onMove = () => this.onMove();
    viewer.inTurn = (work) => this.enqueue(work);
    this.bindKeys();
    this.enqueue(() => this.next({}));
    this.watchFile();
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

  // Keys and clicks wait their turn, so each acts on what the one before has left on the screen.
  enqueue(work) {
    this.waiting++;
    byId("editor").setAttribute("aria-busy", "true");
    const inTurn = async () => {
      await work();
      while (!this.isLoaded) await this.loadWindow();
    };
    this.queue = this.queue.then(inTurn).catch(({ message }) => this.showTrouble(message)).then(() => {
      byId("editor").setAttribute("aria-busy", --this.waiting > 0);
      this.ecg.draw();
      this.describe();
    });
  }

  change(work) { this.enqueue(() => this.viewer.act(work)); }
  say(words) { this.viewer.act(() => words); }
  showTrouble(words) { Object.assign(byId("trouble"), { textContent: words, hidden: !words }); }

  onMove() {
    this.choice.followCursor();
    this.describe();
    if (!this.isLoaded && !this.waiting) this.enqueue(() => {});
  }

  async loadWindow() {
    const { ecg } = this;
    const margin = Math.max(ecg.span / 2, LEAST_WINDOW_S);
    const wanted = { start: Math.max(ecg.start - margin, 0), stop: Math.min(ecg.start + ecg.span + margin, ecg.data.duration) };
    const source = await (await this.ask(`window?${new URLSearchParams(wanted)}`)).json();
    ecg.load(source, await unpackSamples(source.samples));
    this.window = wanted;
    this.say(this.viewer.words);
  }

  // Asks the server to act, and says what came of it. The view is loaded anew at the end of the turn.
  async send(action, content, words = "") {
    this.refreshes++;
    const state = await (await this.ask(action, content)).json();
    const isNew = state.revision !== this.state?.revision;
    this.isStale ||= isNew && this.state !== null;
    if (this.isStale) this.refreshSoon();
    this.state = state;
    this.showTrouble(state.unfit);
    if (!isNew && !words) return state;
    byId("outcome").textContent = [words, state.followed].filter(Boolean).map((sentence) => `${sentence}.`).join(" ");
    Object.assign(this, { changes: state.changes, changeShown: null, window: null });
    this.episodes.all = (await (await this.ask("episodes")).json()).episodes;
    return state;
  }

  async answer(content, words) {
    const state = await this.send("answer", content, words);
    byId("whole-family").checked = false;
    return state;
  }

  goTo(sample, words = "") {
    this.ecg.centreOn(sample / this.choice.fs);
    this.choice.stretch = null;
    this.choice.set(sample);
    this.say(words);
  }

  goToQuestion({ next }) {
    if (next === null) this.say("No beat is left to check");
    else this.goTo(next);
  }

  async next(content) {
    byId("whole-family").checked = false;
    this.goToQuestion(await this.send("next", content));
  }

  async giveClass(label) {
    const { choice } = this;
    const { beat, sample } = choice;
    const family = byId("whole-family").checked;
    if (!choice.hasCursor) return this.say("Click a beat first, or press Space for the next one to check");
    if (beat === null && (label === "X" || family)) return this.say("There is no beat at the cursor");
    const wasAsked = sample === this.state.next;
    const words = `${family ? "The family of the beat" : "The beat"} at ${choice.at(sample, 1)} is ${label === "X" ? "removed" : label}`;
    const state = await this.answer({ sample, label, family }, words);
    return wasAsked ? this.goToQuestion(state) : this.viewer.act(() => choice.clear());
  }

  placePoint({ label, beat }, place) {
    const family = byId("whole-family").checked;
    const words = `The ${pointName(label)} of the beat at ${this.choice.at(beat, 1)} is ${this.choice.ms(place - beat)} ms from it`;
    return this.answer({ sample: beat, label, family, stop: place }, family ? `${words}, and moves as far in its family` : words);
  }

  async retrace(action, words) {
    this.goTo((await this.send(action, {}, words)).about);
  }

  // Steps through the beats that the last answer took along.
  showChange(step) {
    const count = this.changes.length;
    if (!count) return this.say("The last answer changed no other beat");
    this.changeShown = ((this.changeShown ?? Math.min(-step, 0)) + step + count) % count;
    return this.goTo(this.changes[this.changeShown], `Changed beat ${counted(this.changeShown + 1)} of ${counted(count)}`);
  }

  markEnd(end) {
    const { choice } = this;
    if (!choice.hasCursor) return this.say("Click where it is first");
    return choice.stretch?.name ? this.episodes.moveEnd(choice.stretch, end, choice.cursor) : this.viewer.act(() => choice.markEnd(end));
  }

  confirm() {
    const { mode, point, stretch, cursor } = this.choice;
    if (mode === "stretch" && stretch.name) return this.episodes.name(stretch.rhythm, stretch.name);
    return point ? this.placePoint(point, cursor) : undefined;
  }

  // What each key does, given 1, or −1 with Shift. A button does what its key does.
  commands() {
    const { choice, episodes, viewer } = this;
    const atCursor = (change) => viewer.act(() => (choice.hasCursor ? change() : "Click a beat first"));
    const commands = {
      " ": () => this.next(choice.hasCursor && choice.sample === this.state?.next ? { skip: choice.sample } : {}),
      z: (step) => (step > 0 ? this.retrace("undo", "Undone") : commands.y()),
      y: () => this.retrace("redo", "Redone"),
      w: () => this.send("save", {}, "The tables and the report are up to date"),
      a: () => byId("whole-family").click(),
      o: (step) => this.showChange(step),
      e: (step) => viewer.act(() => episodes.step(step)),
      i: () => atCursor(() => episodes.chooseAt(choice.cursor)),
      b: (step) => atCursor(() => (choice.beat === null ? "There is no beat at the cursor" : choice.stepPoint(step))),
      ",": () => viewer.act(() => choice.stepBeat(-1)),
      ".": () => viewer.act(() => choice.stepBeat(1)),
      "<": () => atCursor(() => choice.nudge(-1)),
      ">": () => atCursor(() => choice.nudge(1)),
      "[": () => this.markEnd("start"),
      "]": () => this.markEnd("stop"),
      enter: () => this.confirm(),
      escape: () => {
        this.showTrouble(this.state?.unfit);
        viewer.act(() => choice.clear());
      },
    };
    for (const { dataset } of document.querySelectorAll("[data-rhythm]")) {
      commands[dataset.command] = () =>
        choice.mode === "stretch" ? episodes.name(dataset.rhythm, dataset.words) : this.say("Choose a stretch or an episode first");
    }
    const markNoise = commands.x;
    for (const { dataset } of document.querySelectorAll("[data-answer]")) {
      commands[dataset.command] = (step) => {
        if (step < 0) return document.querySelector(`[data-jump=${dataset.answer}]:enabled`)?.dispatchEvent(click(true));
        if (choice.mode !== "stretch") return this.giveClass(dataset.answer);
        return dataset.answer === "X" ? markNoise() : this.say("Click a beat first, or press Escape");
      };
    }
    return commands;
  }

  bindKeys() {
    const commands = this.commands();
    const run = (key, { shiftKey }) => {
      byId("ecg").scrollIntoView({ block: "nearest" });
      this.enqueue(() => commands[key](shiftKey ? -1 : 1));
    };
    byId("editor").addEventListener("click", (event) => {
      const key = event.target.closest("[data-command]")?.dataset.command;
      if (key && event.detail) byId("ecg").focus({ preventScroll: true }); // or Enter would press the button again
      if (key) run(key, event);
    });
    document.addEventListener("keydown", (event) => {
      const key = event.key.toLowerCase();
      // Many keyboards need Alt, or AltGr, for brackets.
      const isModified = !"[]".includes(key) && (event.altKey || ((event.ctrlKey || event.metaKey) && !"zy".includes(key)));
      const isNative = event.target.matches(key === "enter" ? "input, select, button" : "input:not([type=checkbox]), select");
      if (isModified || isNative || !(key in commands)) return;
      event.preventDefault();
      byId("ecg").focus({ preventScroll: true }); // or Space would also press the button that has the focus
      if (!event.repeat || REPEATING_KEYS.includes(key)) run(key, event);
    });
  }

  describe() {
    const { choice, state } = this;
    if (!state || !this.isLoaded) return;
    const files = state.saved ? "" : " The other files follow on w, or when the server stops.";
    byId("editor").dataset.mode = choice.mode;
    const held = choice.mode !== "stretch" && choice.stretch?.name ? ` [ and ] move the ends of the chosen ${choice.stretch.name}.` : "";
    byId("question").textContent = choice.inWords(state.next) + held;
    byId("family-size").textContent = choice.familyInWords();
    byId("tally").textContent = `Answers in corrections.csv: ${counted(state.answers)}.${files}`;
    byId("undo").disabled = state.answers === 0;
    byId("redo").disabled = state.undone === 0;
    byId("confirm").disabled = !choice.stretch?.name;
    byId("changes").hidden = !this.changes.length;
  }

  async watchFile() {
    if (this.state && !this.waiting && !document.hidden) {
      try {
        const { revision } = await (await this.ask("check", {})).json();
        if (this.fileTrouble) this.showTrouble(this.state.unfit);
        this.fileTrouble = false;
        if (revision !== this.state.revision && !this.waiting) this.enqueue(() => this.send("next", {}, "corrections.csv was edited"));
      } catch ({ message }) {
        this.fileTrouble = true;
        this.showTrouble(message);
      }
    }
    setTimeout(() => this.watchFile(), CHECK_MS);
  }

  refreshSoon() {
    const number = ++this.refreshes;
    setTimeout(() => number === this.refreshes && this.refresh(number).catch(() => {}), this.lullMs);
  }

  // Swaps in the parts of the page that follow from the answers. If this fails, the next answer says why.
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
}
