
const PAGE_SHARE = 0.8;
const POINTING_S = 0.5;
const DRAG_PX = 4;
const WHEEL_PER_STEP = 40;
const INTERVALS = { RR: "rr_ms", PR: "pr_ms", QRS: "qrs_ms", ST: "st_ms", QT: "qt_ms", QTc: "qtc_ms" };

const click = (shiftKey) => new MouseEvent("click", { shiftKey, bubbles: true });

// Joins the keys, buttons and pointer to the ECG and the trend.
class Viewer {
  constructor(data, samples) {
    this.data = data;
    this.ecg = new Ecg(byId("ecg"), data, samples);
    this.trend = new Trend(byId("trend"), data);
    this.lists = new Lists(this);
    this.onMove = () => {};
    this.inTurn = (work) => work(); // an editor makes keys wait for the answer that is being saved
    if (data.leads.length > 3) byId("lead").value = data.mainLead;
    this.chooseLeads();
    this.ecg.centreOn(0);
    this.bindButtons();
    this.bindKeys();
    this.bindPointer();
    bindPrinting(this);
    this.bindWheel();
    window.addEventListener("resize", () => this.layOut());
    this.layOut();
  }

  layOut() {
    this.act(() => this.ecg.pan(0));
    this.poincarePointAt = drawPoincare(byId("poincare"), this.data);
  }

  // Takes the figures of a page that was made anew after an answer.
  update(data) {
    Object.assign(this.data, data, { leads: this.data.leads });
    this.trend = new Trend(byId("trend"), this.data);
    this.trend.draw(this.ecg);
    this.poincarePointAt = drawPoincare(byId("poincare"), this.data);
    this.lists.show();
  }

  // Makes a change to the view and redraws. A change may return words for the status line.
  act(change) {
    const { ecg } = this;
    const words = (this.words = change());
    ecg.draw();
    this.trend.draw(ecg);
    const view = `${clock(ecg.start, 1)} to ${clock(Math.min(ecg.start + ecg.span, ecg.strip.stop), 1)}`;
    const strip = ecg.strips.length > 1 ? `, strip ${ecg.strips.indexOf(ecg.strip) + 1} of ${ecg.strips.length}` : "";
    byId("status").textContent = `${words ? `${words}. ` : ""}Showing ${view}${strip}.`;
    byId("scale").textContent = ecg.scaleInWords();
    byId("tip").hidden = true;
    this.onMove();
  }

  // Goes to a time from somewhere else on the page.
  reveal(time, words) {
    this.act(() => this.goTo(time, words));
    byId("viewer").scrollIntoView();
    byId("ecg").focus({ preventScroll: true });
  }

  chooseLeads() {
    const { value } = byId("lead");
    this.ecg.showLeads(value === "all" ? this.data.leads.map((_, lead) => lead) : [Number(value)]);
  }

  goTo(time, words = "") {
    this.ecg.centreOn(time);
    this.ecg.cursor = time;
    return this.ecg.inView(time) ? words : `${clock(time)} is not included; this is the nearest strip`;
  }

  // Goes on from the last event shown if it is still in view, and starts over after the last.
  jump({ jump, words }, backwards) {
    const { ecg } = this;
    const times = this.data.events[jump];
    const edge = backwards ? ecg.start + ecg.span : ecg.start - 0.01;
    const from = ecg.inView(ecg.cursor) ? ecg.cursor + (backwards ? -1e-5 : 1e-5) : edge;
    const index = (firstFrom(times, from) - (backwards ? 1 : 0) + times.length) % times.length;
    return this.goTo(times[index], `${words} ${index + 1} of ${times.length}, at ${clock(times[index], 1)}`);
  }

  goToTyped(text) {
    const time = parseTime(text);
    if (time === null) return `Write a time as ${timeBase.start === null ? "h:mm:ss, m:ss" : "hh:mm:ss, hh:mm"} or seconds`;
    return time > this.data.duration ? `The recording ends at ${clock(this.data.duration)}` : this.goTo(time);
  }

  bindButtons() {
    const { ecg } = this;
    const on = (element, type, change) => element.addEventListener(type, (event) => this.act(() => change(event)));
    on(byId("back"), "click", () => ecg.turnPage(-PAGE_SHARE));
    on(byId("forward"), "click", () => ecg.turnPage(PAGE_SHARE));
    on(byId("zoom-in"), "click", () => ecg.zoom(1));
    on(byId("zoom-out"), "click", () => ecg.zoom(-1));
    on(byId("gain-up"), "click", () => ecg.amplify(1));
    on(byId("gain-down"), "click", () => ecg.amplify(-1));
    on(byId("lead"), "change", () => this.chooseLeads());
    on(byId("trend"), "click", ({ offsetX }) => this.goTo(this.trend.timeAt(offsetX)));
    byId("time").addEventListener("keydown", ({ key, target }) => {
      const typed = target.value.trim();
      if (key === "Enter") this.inTurn(() => this.act(() => this.goToTyped(typed)));
      if (key === "Enter" || key === "Escape") byId("ecg").focus({ preventScroll: true });
    });
    // Keys are for the ECG again as soon as a choice is made.
    document.addEventListener("change", ({ target }) => target.matches("select, [type=checkbox]") && target.blur());
    byId("poincare").addEventListener("click", ({ offsetX, offsetY }) => {
      const point = this.poincarePointAt(offsetX, offsetY);
      if (point) this.reveal(point[3], `RR ${point[0]} ms, then ${point[1]} ms`);
    });
    document.addEventListener("click", ({ target, shiftKey }) => {
      const { dataset } = target.closest("[data-jump], [data-time]") ?? {};
      if (dataset?.jump) this.act(() => this.jump(dataset, shiftKey));
      else if (dataset) this.reveal(Number(dataset.time), dataset.words);
    });
  }

  bindKeys() {
    const keys = { arrowleft: "back", arrowright: "forward", "+": "zoom-in", "=": "zoom-in", "-": "zoom-out" };
    document.addEventListener("keydown", (event) => {
      if (event.ctrlKey || event.metaKey || event.altKey || event.target.matches("input, select")) return;
      const key = event.key.toLowerCase();
      const id = key === "m" ? `member-${event.shiftKey ? "back" : "forward"}` : keys[key];
      const button = () => (id ? byId(id) : [...document.querySelectorAll("[data-jump]")].find(({ dataset }) => dataset.key === key));
      if (!button() || button().disabled) return;
      event.preventDefault();
      this.inTurn(() => button().disabled || button().dispatchEvent(click(event.shiftKey)));
      byId("ecg").scrollIntoView({ block: "nearest" });
    });
  }

  bindPointer() {
    const { canvas } = this.ecg;
    let held = null;
    canvas.addEventListener("pointerdown", (event) => {
      held = this.data.editing ? null : { x: event.clientX, dragging: false }; // an editor has its own use for a drag
      canvas.setPointerCapture(event.pointerId);
      this.describeBeat(event.offsetX);
    });
    canvas.addEventListener("pointermove", (event) => {
      if (!held) {
        this.describeBeat(event.offsetX);
      } else if (held.dragging || Math.abs(event.clientX - held.x) > DRAG_PX) {
        this.act(() => this.ecg.pan((held.x - event.clientX) / this.ecg.pxPerSecond));
        held = { x: event.clientX, dragging: true };
      }
    });
    for (const type of ["pointerup", "pointercancel"]) canvas.addEventListener(type, () => (held = null));
    canvas.addEventListener("mouseleave", () => (byId("tip").hidden = true));
  }

  // A sideways wheel pans, and a pinch or Ctrl with the wheel zooms. The plain wheel still scrolls the page.
  bindWheel() {
    const { ecg } = this;
    let turned = 0;
    const onWheel = (event) => {
      const sideways = event.shiftKey || Math.abs(event.deltaX) > Math.abs(event.deltaY);
      if (!event.ctrlKey && !sideways) return;
      event.preventDefault();
      if (!event.ctrlKey) {
        this.act(() => ecg.pan((event.deltaX || event.deltaY) / ecg.pxPerSecond));
      } else if (Math.abs((turned += event.deltaY)) >= WHEEL_PER_STEP) {
        this.act(() => ecg.zoom(-Math.sign(turned), ecg.timeAt(event.offsetX)));
        turned = 0;
      }
    };
    ecg.canvas.addEventListener("wheel", onWheel, { passive: false });
  }

  describeBeat(x) {
    const { beats } = this.ecg.source;
    const tip = byId("tip");
    const beat = nearest(beats.time, this.ecg.timeAt(x));
    tip.hidden = this.ecg.isDragged || !(Math.abs(beats.time[beat] - this.ecg.timeAt(x)) < POINTING_S);
    if (tip.hidden) return;
    const known = Object.entries(INTERVALS).filter(([, column]) => beats[column][beat] !== null);
    tip.textContent = [
      `${beats.label[beat].replace("?", "Unclassified")} at ${clock(beats.time[beat], 2)} (beat ${beats.row[beat]})`,
      beats.reviewed[beat] ? "A person's answer" : `Confidence\t${beats.confidence[beat]?.toFixed(2) ?? "–"}`,
      ...(beats.quality[beat] === null ? [] : [`Quality\t${beats.quality[beat].toFixed(2)}`]),
      ...(beats.family[beat] === null ? [] : [`Family\t${beats.family[beat]}`]),
      ...known.map(([name, column]) => `${name}\t${beats[column][beat]} ms`),
    ].join("\n");
    tip.style.left = "0";
    const at = this.ecg.x(beats.time[beat]);
    const fitsRight = at + 44 + tip.offsetWidth < this.ecg.canvas.clientWidth;
    tip.style.left = `${Math.max(fitsRight ? at + 44 : at - 30 - tip.offsetWidth, 0)}px`;
  }
}
