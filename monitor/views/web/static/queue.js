// A queue of things to judge, beside the one that is being read. The station and `review` share it.

import { button, element } from "../../eeg/dom.js";
import { keyed, renew, setText } from "./renew.js";
import { verdictOf } from "./words.js";

const RELOAD_MS = 15_000;
const ROWS_AROUND = 40;
const VERDICT_KEYS = { 1: "seizure", 2: "not_seizure", 3: "unsure" };
const KEYS = "1 seizure · 2 not · 3 unsure · u undo · j k next, previous · o e onset, end";
// What has no confidence is at the head or the tail, as its source chooses with `rank`.
const sureness = (entry) => entry.rank ?? entry.confidence;
const ORDERS = {
  "Surest first": (a, b) => sureness(b) - sureness(a) || a.place - b.place,
  "By time": (a, b) => a.place - b.place,
};
const KINDS = {
  "All kinds": () => true,
  "Alarms and marks": (entry) => !entry.is_near_miss,
  "Near misses": (entry) => entry.is_near_miss,
};

function chooser(ariaLabel, names, chosen, onchange) {
  const options = names.map((name) => new Option(name, name, false, name === chosen));
  return element("select", { ariaLabel, onchange }, ...options);
}

/**
 * `source.list()` promises the `entries` in order of time, and any `problems`. Each entry has an id,
 * a `when`, a `kind`, a `whose` to show and a `stay` to tell them apart, and perhaps a verdict and
 * a confidence. `source.open(entry)` gives its reader, which is fit for a panel. That can
 * `judge`, says when it `isDrawn`, and calls `onJudged` with a verdict, its undoing and
 * perhaps what else is now true, and of which entries.
 */
export class Queue {
  title = element("span", { className: "tools" });
  #progress = element("progress", { ariaLabel: "Judged" });
  #count = element("output");
  #said = element("p", { className: "said", role: "status" });
  #problems = element("p", { className: "problem" });
  #list = element("ol");
  #desk = element("div", { className: "desk" });
  #all = [];
  #entry;
  #reader;
  #refreshing;
  #undoings = [];
  #loadedAt = Number.NEGATIVE_INFINITY;
  #changes = 0;
  #isBusy = false;
  #judging;

  /** `kind` and `stay` say what is listed at first. */
  constructor(source, { kind = "All kinds", stay = "" } = {}) {
    [this.source, this.stay] = [source, stay];
    const rechoose = ({ target }) => {
      target.blur();
      if (target === this.patients) this.stay = target.value;
      const [listed, entry] = [this.#listed, this.#entry];
      if (listed.some(({ id }) => id === entry?.id)) this.#draw();
      else this.#open(listed.find((each) => !each.verdict) ?? listed[0]);
    };
    this.order = chooser("Order", Object.keys(ORDERS), "", rechoose);
    this.kind = chooser("Kinds", Object.keys(KINDS), kind, rechoose);
    this.patients = chooser("Whose", [], "", rechoose);
    this.undoer = button("Undo", () => this.#undo(), { title: "Undo the last verdict (u)" });
    const choices = element("div", { className: "choices" }, this.order, this.kind, this.patients);
    const done = element("div", { className: "done" }, this.#count, this.undoer, this.#progress);
    const side = element("aside", {}, done, choices, this.#problems, this.#list, this.#said);
    side.append(element("small", {}, KEYS));
    this.root = element("div", { className: "queue" }, this.#desk, side);
  }

  get hasUnsavedWork() {
    return Boolean(this.#reader?.hasUnsavedWork);
  }

  get #listed() {
    const isWanted = (entry) =>
      KINDS[this.kind.value](entry) && [entry.stay, ""].includes(this.stay);
    return this.#all.filter(isWanted).sort(ORDERS[this.order.value]);
  }

  /** A key that is held down must not judge what nobody has seen. */
  press(event) {
    const verdict = VERDICT_KEYS[event.key];
    const act = verdict ? () => this.#judge(verdict) : this.#keys[event.key];
    if (!act || event.ctrlKey || event.metaKey || event.altKey) return this.#reader?.press(event);
    event.preventDefault();
    if (!(event.repeat && (verdict || event.key === "u"))) act();
  }

  #keys = { u: () => this.#undo(), j: () => this.#step(1), k: () => this.#step(-1) };

  async refresh() {
    if (performance.now() - this.#loadedAt > RELOAD_MS) await this.reload();
    await this.#refreshReader();
  }

  async reload() {
    const changes = this.#changes;
    const { entries, problems } = await this.source.list();
    if (changes !== this.#changes) return; // it is from before a verdict
    this.#loadedAt = performance.now();
    this.#all = entries.map((entry, place) => ({ ...entry, place }));
    setText(this.#problems, problems.join(". "));
    const stays = new Map([["", "All patients"], ...entries.map((e) => [e.stay, e.whose])]);
    if (!stays.has(this.stay)) stays.set(this.stay, "This patient");
    const option = ([stay, whose]) => keyed(new Option(whose, stay), stay);
    renew(this.patients, [...stays].map(option));
    this.patients.value = this.stay;
    const listed = this.#listed;
    if (this.#reader) this.#draw();
    else this.#open(listed.find((entry) => !entry.verdict) ?? listed[0]);
  }

  #refreshReader() {
    const reader = this.#reader;
    if (reader && this.#refreshing?.reader !== reader) {
      const done = Promise.resolve(reader.refresh()).finally(() => {
        if (this.#refreshing?.done === done) this.#refreshing = undefined;
      });
      this.#refreshing = { reader, done };
    }
    return this.#refreshing?.done;
  }

  #open(entry) {
    this.#entry = entry;
    this.#reader = this.source.open(entry);
    this.title.replaceChildren(this.#reader?.title ?? element("h2", {}, "Nothing to judge"));
    if (this.#desk.firstChild !== this.#reader?.root)
      this.#desk.replaceChildren(this.#reader?.root ?? "");
    if (this.#reader) this.#reader.onJudged = (...news) => this.#takeVerdict(entry, ...news);
    this.#refreshReader()?.catch(() => {}); // the panel's own round says what is wrong
    this.#draw();
    this.#list
      .querySelector("[aria-current=true]")
      ?.scrollIntoView({ block: "nearest", container: "nearest" });
    this.source.prepare?.(this.#nextUnjudged());
  }

  #nextUnjudged() {
    const listed = this.#listed;
    const here = listed.findIndex(({ id }) => id === this.#entry?.id);
    return [...listed.slice(here + 1), ...listed.slice(0, Math.max(here, 0))].find(
      (e) => !e.verdict,
    );
  }

  #step(by) {
    const listed = this.#listed;
    const next = listed[listed.findIndex(({ id }) => id === this.#entry?.id) + by];
    if (next) this.#open(next);
  }

  async #judge(verdict) {
    if (this.#isBusy || !this.#entry) return;
    if (!this.#reader.isDrawn)
      return setText(this.#said, "Not judged: the entry is not on the screen");
    this.#isBusy = true;
    this.#judging = this.#reader.judge(verdict).finally(() => {
      this.#isBusy = false;
    });
  }

  /** Without a verdict, it is a mark of the reader's own, after which they stay where they are. */
  #takeVerdict(entry, verdict, undo, facts = {}, ids = [entry?.id]) {
    this.#changes++;
    this.#undoings.push({ entry: verdict && entry, undo });
    if (!verdict) return this.reload();
    for (const each of this.#all)
      if (ids.includes(each.id)) Object.assign(each, facts, { verdict });
    const next = this.#nextUnjudged();
    const rest = next ? "" : ". That was the last one";
    setText(this.#said, `Saved: ${verdictOf(verdict).toLowerCase()}, for ${entry.when}${rest}`);
    if (entry.id === this.#entry?.id)
      this.#open(next ?? this.#all.find(({ id }) => id === entry.id));
    else this.#draw();
  }

  async #undo() {
    await this.#judging;
    const last = this.#undoings.at(-1);
    if (this.#isBusy || !last) return;
    this.#isBusy = true;
    try {
      const isUndone = await last.undo();
      // One that fails twice, as after another reader's verdict, must not block those before it.
      if (isUndone || last.hasFailed) this.#undoings.pop();
      last.hasFailed = true;
      if (!isUndone) return this.#draw();
      this.#changes++;
      setText(this.#said, "Undone");
      await this.reload();
      if (last.entry) this.#open(this.#all.find(({ id }) => id === last.entry.id) ?? this.#entry);
    } finally {
      this.#isBusy = false;
    }
  }

  /** Only the rows near the open one, since a week has thousands. */
  #draw() {
    const listed = this.#listed;
    const judged = listed.filter((entry) => entry.verdict).length;
    Object.assign(this.#progress, { max: listed.length || 1, value: judged });
    this.#count.value = `${judged} of ${listed.length} judged`;
    this.undoer.disabled = !this.#undoings.length;
    const here = Math.max(
      listed.findIndex(({ id }) => id === this.#entry?.id),
      0,
    );
    const [first, stop] = [Math.max(here - ROWS_AROUND, 0), here + ROWS_AROUND + 1];
    const leap = (text, entry) =>
      keyed(
        element(
          "li",
          {},
          button(text, () => this.#open(entry)),
        ),
        text,
      );
    renew(this.#list, [
      ...(first
        ? [leap("To the first", listed[0]), leap(`${first} before these`, listed[first - 1])]
        : []),
      ...listed.slice(first, stop).map((entry) => this.#row(entry)),
      ...(stop < listed.length ? [leap(`${listed.length - stop} more`, listed[stop])] : []),
    ]);
  }

  #row(entry) {
    const part = (className, text) => element("span", { className }, text ?? "");
    const open = button("", () => this.#open(entry), { className: entry.verdict ?? "" });
    open.ariaCurrent = String(entry.id === this.#entry?.id);
    open.append(
      part("kind", entry.kind),
      part("word", entry.verdict ? verdictOf(entry.verdict) : entry.word),
    );
    open.append(part("when", `${entry.when} · ${entry.whose}`));
    return keyed(element("li", {}, open), entry.id);
  }
}
