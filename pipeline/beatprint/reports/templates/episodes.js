
// An episode without a confidence comes after all that have one.
const bySureness = (a, b) => (a.confidence ?? 2) - (b.confidence ?? 2) || a.start - b.start;

// The episodes of the review page: step through them, name them, and move their ends.
class Episodes {
  constructor(editor) {
    Object.assign(this, { editor, choice: editor.choice, all: [], asked: null });
  }

  at(sample) { return this.all.find(({ start, stop }) => start <= sample && sample < stop); }

  chooseAt(sample) {
    const episode = this.at(sample);
    return episode ? this.choice.setStretch(episode) : "Unusable signal has no episode";
  }

  // Goes to the next that nobody has answered, the least sure first, and starts over after the last.
  step(step) {
    const { choice, asked } = this;
    const open = this.all.filter(({ reviewed }) => !reviewed).sort(bySureness);
    if (!open.length) return "No episode is left to check";
    const ahead = step > 0 ? open : open.toReversed();
    this.asked = ahead.find((episode) => !asked || step * bySureness(episode, asked) > 0) ?? ahead[0];
    const { start, stop } = this.asked;
    const shown = start / choice.fs + Math.min((stop - start) / choice.fs / 2, choice.ecg.span / 3);
    choice.ecg.centreOn(shown);
    choice.set(choice.sampleAt(shown));
    choice.setStretch(this.asked);
    return `Episode ${counted(open.indexOf(this.asked) + 1)} of ${counted(open.length)} to check`;
  }

  // Names the chosen stretch. After the episode that was asked about, the next follows.
  async name(label, words) {
    const { choice, editor } = this;
    const { stretch } = choice;
    if (stretch.start === stretch.stop) return editor.say("Mark the other end of the stretch first");
    await editor.answer({ sample: stretch.start, stop: stretch.stop, label }, `From ${choice.at(stretch.start, 1)} to ${choice.at(stretch.stop, 1)}: ${words}`);
    choice.clear();
    return editor.say(stretch === this.asked ? this.step(1) : "");
  }

  // What the episode gains gets its name, and what it loses the name of its neighbour.
  async moveEnd(episode, end, sample) {
    const { choice, editor } = this;
    const moved = { ...episode, [end]: sample };
    if (moved.start >= moved.stop || sample === episode[end]) {
      choice.setStretch(episode);
      return editor.say(`The ${end} must move, and may not pass the episode's other end`);
    }
    const grows = moved.stop - moved.start > episode.stop - episode.start;
    const neighbour = this.at(end === "start" ? episode.start - 1 : episode.stop);
    const label = grows ? episode.rhythm : (neighbour?.rhythm ?? "undetermined");
    const [start, stop] = [sample, episode[end]].sort((a, b) => a - b);
    await editor.answer({ sample: start, stop, label }, `The episode of ${episode.name} ${end}s at ${choice.at(sample, 1)}`);
    return editor.say(this.chooseAt(Math.max(episode.start, moved.start)));
  }
}
