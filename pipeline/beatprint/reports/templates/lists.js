
const EVENTS_PER_PAGE = 12;

const counted = (count) => count.toLocaleString("en");

function lengthInWords(seconds) {
  if (seconds < 60) return `${seconds.toFixed(1)} s`;
  const whole = Math.round(seconds);
  if (whole < 3600) return `${Math.floor(whole / 60)} min ${whole % 60} s`;
  return `${Math.floor(whole / 3600)} h ${Math.floor(whole / 60) % 60} min`;
}

// A pair of buttons that turn the pages of something, and the words between them.
class Pager {
  constructor(name, show) {
    Object.assign(this, { name, page: 0 });
    for (const [end, step] of [["back", -1], ["forward", 1]]) {
      byId(`${name}-${end}`).addEventListener("click", () => {
        this.page += step;
        show();
      });
    }
  }

  // Returns the first item of the page, and the one after its last.
  range(count, perPage) {
    this.page = clamp(this.page, 0, Math.ceil(count / perPage) - 1);
    const first = this.page * perPage;
    const stop = Math.min(first + perPage, count);
    byId(`${this.name}-back`).disabled = first === 0;
    byId(`${this.name}-forward`).disabled = stop === count;
    byId(`${this.name}-place`).textContent = count ? `${counted(first + 1)} to ${counted(stop)} of ${counted(count)}` : "";
    return [first, stop];
  }
}

// The list of events, the pages of families, and the members of the family that was chosen.
class Lists {
  constructor(viewer) {
    this.viewer = viewer;
    this.family = null; // its name
    this.events = new Pager("list", () => this.showEvents());
    this.families = new Pager("families", () => this.showFamilies());
    document.addEventListener("change", ({ target }) => {
      if (target.id !== "kind") return;
      this.events.page = 0;
      this.showEvents();
    });
    document.addEventListener("click", ({ target }) => {
      const card = target.closest("[data-family]");
      if (card) this.chooseFamily(card);
    });
    byId("member-back").addEventListener("click", () => this.stepMember(-1));
    byId("member-forward").addEventListener("click", () => this.stepMember(1));
    this.show();
  }

  get cards() { return [...document.querySelectorAll("[data-family]")]; }

  show() {
    this.showEvents();
    this.showFamilies();
  }

  showEvents() {
    const { list } = this.viewer.data;
    const { value, selectedOptions } = byId("kind");
    const rows = [...list.kind.keys()].filter((row) => !value || list.kind[row] === value);
    const [first, stop] = this.events.range(rows.length, EVENTS_PER_PAGE);
    byId("list").tBodies[0].replaceChildren(...rows.slice(first, stop).map((row) => this.eventRow(list, row)));
    const total = Number(selectedOptions[0].dataset.count);
    const notes = [];
    if (rows.length < total) notes.push(`This page has the strips of ${counted(rows.length)} of ${counted(total)}.`);
    if (stop - first < total) notes.push("events.csv, rhythms.csv and unusable.csv list them all.");
    byId("list-note").textContent = notes.join(" ");
  }

  eventRow(list, index) {
    const row = document.createElement("tr");
    const time = clock(Math.floor(list.start_s[index]));
    const name = `${list.kind[index]} ${list.words[index]}`.trim();
    Object.assign(row.dataset, { time: list.time_s[index], words: `${name} at ${time}` });
    row.insertCell().append(Object.assign(document.createElement("button"), { className: "link", textContent: time }));
    Object.assign(row.insertCell(), { className: "text", textContent: name });
    const isInstant = list.kind[index] === "join" || list.seconds[index] === 0;
    const cells = [isInstant ? "" : lengthInWords(list.seconds[index]), list.beats[index] || "", list.rate_bpm[index] ?? ""];
    cells.push(list.confidence[index]?.toFixed(2) ?? "");
    const room = byId("list").tHead.rows[0].cells.length - row.cells.length;
    for (const text of cells.slice(0, room)) row.insertCell().textContent = text;
    return row;
  }

  showFamilies() {
    const { cards } = this;
    const [first, stop] = this.families.range(cards.length, Number(document.querySelector(".families").dataset.perPage));
    cards.forEach((card, index) => {
      card.hidden = index < first || index >= stop;
      card.ariaPressed = String(card.dataset.words === this.family);
    });
  }

  chooseFamily(card) {
    this.family = card.dataset.words;
    this.showFamilies();
    const times = this.viewer.data.members[card.dataset.family];
    this.showMember(card, nearest(times, Number(card.dataset.example)));
  }

  // Goes on from the beat under the cursor, and starts over after the last.
  stepMember(step) {
    const card = this.cards.find(({ dataset }) => dataset.words === this.family);
    if (!card) return;
    const times = this.viewer.data.members[card.dataset.family];
    const after = firstFrom(times, this.viewer.ecg.cursor + step * 1e-3);
    this.showMember(card, (after - (step < 0 ? 1 : 0) + times.length) % times.length);
  }

  showMember({ dataset }, index) {
    const times = this.viewer.data.members[dataset.family];
    const size = Number(dataset.size);
    const all = times.length < size ? ` on this page, of ${counted(size)} in all` : "";
    byId("members").hidden = false;
    byId("member-place").textContent = `${dataset.words}: beat ${counted(index + 1)} of ${counted(times.length)}${all}`;
    this.viewer.reveal(times[index], dataset.words);
  }
}
