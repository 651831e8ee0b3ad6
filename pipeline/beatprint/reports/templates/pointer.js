
const GRIP_PX = 4; // on each side of a point or a border
const BESIDE_BEAT = { seconds: 0.3, px: 20 }; // a click within either chooses the beat
const FURTHEST_PULL_S = 0.4; // a longer drag from a wave's point is calipers after all
const POINT_REACH_S = 0.9; // of its beat, within which a click is for the chosen point

// Clicks and drags on the ECG of the review page.
class Pointer {
  constructor(editor) {
    Object.assign(this, { editor, choice: editor.choice, ecg: editor.ecg, held: null });
    const { canvas } = this.ecg;
    canvas.addEventListener("pointerdown", (event) => {
      if (event.button === 0) this.held = { from: this.sampleOf(event), y: event.offsetY, grip: this.gripAt(event) };
    });
    canvas.addEventListener("pointermove", (event) => {
      if (this.held) this.drag(this.sampleOf(event));
      else canvas.style.cursor = this.gripAt(event) ? "col-resize" : "";
    });
    canvas.addEventListener("pointerup", () => this.held && this.release(this.held));
    canvas.addEventListener("pointercancel", () => this.release(null));
    canvas.addEventListener("dblclick", (event) => {
      const sample = this.sampleOf(event);
      if (event.offsetY > BAND_PX) editor.change(() => this.choice.set(sample));
    });
  }

  sampleOf({ offsetX }) { return this.choice.sampleAt(this.ecg.timeAt(clamp(offsetX, 0, this.ecg.width))); }

  // What a drag from here would move: the end of an episode, a wave's boundary, or a peak of the chosen beat.
  gripAt({ offsetX, offsetY, shiftKey }) {
    const { choice } = this;
    const { points, sample } = choice.beats;
    if (shiftKey || !points) return undefined;
    const ofWaves = (label) =>
      points[label].flatMap((place, beat) => (label.endsWith("peak") && beat !== choice.beat ? [] : { place, label, beat: sample[beat] }));
    const ofEpisodes = (end) => this.editor.episodes.all.map((episode) => ({ place: episode[end], episode, end }));
    const grips = offsetY < BAND_PX ? ["stop", "start"].flatMap(ofEpisodes) : Object.keys(points).flatMap(ofWaves);
    const distance = ({ place }) => Math.abs(choice.x(place) - offsetX);
    return grips.filter((grip) => grip.place !== null && distance(grip) <= GRIP_PX).sort((a, b) => distance(a) - distance(b))[0];
  }

  drag(to) {
    const { held, choice, ecg } = this;
    ecg.isDragged ||= Math.abs(choice.x(to) - choice.x(held.from)) >= DRAG_PX;
    if (!ecg.isDragged) return;
    if (held.grip?.label && Math.abs(to - held.from) > FURTHEST_PULL_S * choice.fs) {
      choice.set(held.grip.beat);
      held.grip = undefined;
    }
    const { grip, from } = held;
    held.to = grip ? choice.sampleAt((grip.place + to - from) / choice.fs) : to;
    this.editor.viewer.act(() => {
      if (grip?.label) return choice.set(held.to, grip);
      const [start, stop] = [grip?.place ?? from, held.to].sort((a, b) => a - b);
      return choice.setStretch({ start, stop });
    });
  }

  release(held) {
    const { editor, choice } = this;
    this.held = null;
    this.ecg.isDragged = false;
    if (!held) return;
    const { from, to, y, grip } = held;
    if (to === undefined) {
      editor.change(() => (y < BAND_PX ? editor.episodes.chooseAt(from) : this.click(from)));
    } else if (grip?.episode) {
      editor.enqueue(() => editor.episodes.moveEnd(grip.episode, grip.end, to));
    } else if (grip) {
      editor.enqueue(() => {
        choice.set(grip.beat);
        return editor.placePoint(grip, to);
      });
    } else {
      editor.change(() => choice.setStretch({ start: Math.min(from, to), stop: Math.max(from, to) }));
    }
  }

  click(sample) {
    const { choice } = this;
    if (choice.point && Math.abs(sample - choice.point.beat) < POINT_REACH_S * choice.fs) return choice.set(sample, choice.point);
    const beat = choice.beatNear(sample, Math.max(BESIDE_BEAT.seconds, BESIDE_BEAT.px / this.ecg.pxPerSecond));
    return choice.set(beat === null ? sample : choice.beats.sample[beat]);
  }
}
