// One entry of the archive, or any other moment: its EEG under the stay's score, and the verdict.

import { button, element } from "../../eeg/dom.js";
import { VERDICTS, VerdictControls } from "../../eeg/verdict.js";
import { Viewer } from "../../eeg/viewer.js";
import { Marking } from "../../web/static/marking.js";
import { Question } from "../../web/static/questions.js";
import { surenessOf, timeOf } from "../../web/static/words.js";
import { fileAt } from "./archive.js";
import { Scores } from "./scores.js";

const MISPLACED = 410;
const LEAD_IN_S = 3;
const AHEAD_S = [12, 25];

const RETRY_MS = 3000;

const timesOf = (entry) => (entry.verdict === "seizure" ? entry.judged_s : entry.offered_s);
/** Where its page begins. */
const openingOf = (entry) => timesOf(entry)[0] - LEAD_IN_S;

function eventsOf(entry) {
  const span = ([start_s, end_s]) => ({ start_s, end_s });
  const said = entry.verdict ? `: ${VERDICTS[entry.verdict].toLowerCase()}` : "";
  const kind = entry.verdict === "not_seizure" ? "gap" : entry.raised_s ? "alarm" : "notice";
  const label = entry.kind[0].toUpperCase() + entry.kind.slice(1).replace(", marked", "") + said;
  const own = { kind, label, ...span(entry.span_s), channels: entry.channels };
  const earlier = entry.mark_s && { kind: "mark", label: "Earlier mark", ...span(entry.mark_s) };
  const raised = entry.raised_s && { kind, label: "Raised", start_s: entry.raised_s };
  return entry.kind === "mark" ? [earlier] : [own, earlier, raised].filter(Boolean);
}

export class Reader {
  title = element("h2");
  /** Called with each verdict that is saved, and a function that takes it back. */
  onJudged = () => {};
  #message = element("p");
  #problem = element("p", { className: "problem" });
  #stage = element("div", { className: "stage" });
  #scores = new Scores((night, timeS) => this.#visit(night, timeS, (v) => v.centreOn(timeS)));
  #entry;
  #night;
  #viewer;
  #edition;
  #isMarking = false;
  #turn = 0;
  #retry;
  #retryAt = Number.POSITIVE_INFINITY;
  /** Onsets and ends that were moved and have no verdict yet, by their entries' ids. */
  #moved = new Map();

  /** `reload` has the queue listed again. */
  constructor(archive, act, reload) {
    [this.archive, this.act, this.reload] = [archive, act, reload];
    const moved = () => this.#show();
    const judge = (verdict) => this.judge(verdict);
    this.controls = new VerdictControls({ judge, moved, state: () => this.#state() });
    this.marking = new Marking((verdict, isSure) => this.#mark(verdict, isSure), moved);
    const { movers, actions, status } = this.controls;
    const add = button("Add a mark", () => this.#useMarking(true), {
      title: "A seizure, or a free stretch (a)",
    });
    this.back = button("Back to the entry", () => this.open(this.#entry), { title: "(a)" });
    this.form = element("div", { className: "verdict" }, actions, ...movers, add, status);
    this.marking.root.prepend(this.back);
    const scores = element("div", { className: "folding" }, this.#scores.canvas);
    this.root = element("div", { className: "review" }, this.#message, this.#problem, scores);
    this.root.append(this.#stage, this.form, this.marking.root);
  }

  get isDrawn() {
    return !this.#isMarking && this.#viewer?.root.isConnected && this.#viewer.isDrawn;
  }

  /** Without an entry, it opens on the first recording. */
  open(entry) {
    const { controls } = this;
    if (controls.isEdited) this.#moved.set(this.#entry?.id, [controls.onsetS, controls.endS]);
    this.#entry = entry;
    const [onsetS, endS] = entry ? (this.#moved.get(entry.id) ?? timesOf(entry)) : [null, null];
    Object.assign(controls, { onsetS, endS, isEdited: this.#moved.has(entry?.id) });
    this.controls.arm(null);
    const [night, fromS] = entry ? [entry.night, openingOf(entry)] : [this.archive.nights[0], 0];
    if (!night) return undefined;
    this.#visit(night, fromS + LEAD_IN_S, (viewer) => viewer.beginAt(fromS));
    this.#useMarking(!entry);
    return this;
  }

  /** Fetches its EEG, while the one before it is being read. */
  async prepare(entry) {
    const fromS = openingOf(entry);
    const { block_s: blockS } = await this.archive
      .montageOf(entry.night, fromS + LEAD_IN_S)
      .catch(() => ({}));
    for (const part of blockS
      ? this.archive.partsOf(entry.night, blockS, fromS - AHEAD_S[0], fromS + AHEAD_S[1])
      : []) {
      part.load().catch(() => {}); // it is asked for again when it is opened
    }
  }

  press(event) {
    if (event.key === "a" && !(event.ctrlKey || event.metaKey) && this.#entry) {
      if (this.#isMarking) this.open(this.#entry);
      else this.#useMarking(true);
    } else if (this.#viewer) {
      (this.#isMarking ? this.marking.controls : this.controls).press(event, this.#viewer);
    }
  }

  /** The queue may have been listed again. */
  async refresh() {
    const latest = this.archive.nights.find(({ id }) => id === this.#night?.id);
    if (this.#edition !== this.archive.edition || performance.now() > this.#retryAt) this.#retry();
    else if (latest && latest !== this.#night) {
      this.#night = latest;
      this.#entry =
        this.archive
          .stayOf(this.#entry?.night ?? latest)
          .flatMap((night) => night.entries)
          .find(({ id }) => id === this.#entry?.id) ?? this.#entry;
      this.#show();
    }
  }

  async judge(verdict) {
    const [entry, { onsetS, endS }] = [this.#entry, this.controls];
    const [onset_s, end_s] = verdict === "not_seizure" ? entry.span_s : [onsetS, endS];
    const said = { recording: entry.recording, entry: entry.key, verdict, onset_s, end_s };
    const answer = await this.act("verdict", { ...said, seen: entry.verdict });
    if (!answer) return this.reload().catch(() => {}); // another reader may have judged it
    this.#moved.delete(entry.id);
    if (entry.id === this.#entry?.id) this.controls.isEdited = false;
    const time = new Date().toISOString();
    const standing = { verdict, judged_s: [onset_s, end_s], reviewer: "you", time };
    const ids = [entry.id, ...answer.held];
    for (const each of [entry, ...this.#night.entries]) {
      if (ids.includes(each.id)) Object.assign(each, standing);
    }
    this.onJudged(verdict, () => this.act("undo", { id: answer.id }), standing, ids);
  }

  async #mark(verdict, isSure) {
    const answer = await this.act("verdict", {
      ...verdict,
      recording: this.#night.id,
      is_sure: isSure,
    });
    if (answer.id) this.onJudged(undefined, () => this.act("undo", { id: answer.id }));
    return answer;
  }

  #useMarking(isMarking) {
    this.#isMarking = isMarking;
    [this.form.hidden, this.marking.root.hidden, this.back.hidden] = [
      isMarking,
      !isMarking,
      !this.#entry,
    ];
    this.#show();
  }

  /** `place` is given the viewer, once there is one for that night. */
  async #visit(night, timeS, place) {
    const turn = ++this.#turn;
    this.#retryAt = Number.POSITIVE_INFINITY;
    const isOpen =
      this.#viewer && this.#night?.id === night.id && this.#edition === this.archive.edition;
    const again = () =>
      this.archive.nights.find(({ id }) => id === night.id) ?? this.archive.nights[0];
    this.#retry = () => this.#visit(again(), timeS, place);
    [this.#night, this.#edition] = [night, this.archive.edition];
    if (night.id !== this.#entry?.night.id) this.#useMarking(true);
    if (!isOpen) {
      this.marking.drop("a mark cannot reach into another recording");
      [this.#viewer, this.#stage.textContent, this.#problem.textContent] = [
        undefined,
        "Reading the recording…",
        "",
      ];
      const montage = await this.archive.montageOf(night, timeS).catch((error) => error);
      if (turn !== this.#turn) return;
      if (montage instanceof Error) return this.#complain(montage);
      this.#openViewer(montage);
    }
    place(this.#viewer);
    this.#show();
  }

  #openViewer(montage) {
    const viewer = new Viewer(montage, { hasOverview: false });
    viewer.onPick = (timeS) =>
      (this.#isMarking ? this.marking.controls : this.controls).pick(timeS);
    viewer.onPage = (fromS, spanS) => this.#viewer === viewer && this.#showPlace(fromS + spanS / 2);
    viewer.onLeave = (timesS) => this.#visitClock(timesS.map((each) => each + this.#night.clock_s));
    viewer.signal.onFailure = (error) => this.#viewer === viewer && this.#complain(error);
    this.#viewer = viewer;
    this.#stage.replaceChildren(viewer.root);
  }

  #visitClock(clocksS) {
    for (const clockS of clocksS) {
      const has = (night) => night.clock_s <= clockS && clockS <= night.clock_s + night.end_s;
      const night = this.archive.stayOf(this.#night).find(has);
      if (night)
        return this.#visit(night, clockS - night.clock_s, (v) =>
          v.centreOn(clockS - night.clock_s),
        );
    }
    return false;
  }

  #complain(error) {
    this.#viewer = undefined;
    this.#show();
    const again = button("Try again", () => this.#retry());
    this.#problem.replaceChildren(`This EEG cannot be read: ${error.message} `, again);
    this.#stage.replaceChildren();
    if (!error.status) this.#retryAt = performance.now() + RETRY_MS;
    if (error.status !== MISPLACED) return;
    const asked = {
      words: "If the archive has moved, say where it is now. Your verdicts are kept either way.",
      field: { label: "The archive's folder", input: { required: true, size: 50 } },
      confirm: "Look there",
    };
    const question = new Question(asked, (folder) => this.act("archive", { folder }), this.reload);
    this.#stage.replaceChildren(question.root);
  }

  #showPlace(timeS) {
    const [night, entry] = [this.#night, this.#entry];
    const what = this.#isMarking ? "" : `: ${entry.kind}, ${entry.when}`;
    this.title.textContent = `${night.patient}${what}`;
    const sureness = this.#isMarking ? "" : surenessOf(entry);
    this.#message.textContent = `In ${fileAt(night, timeS).name}${sureness}.`;
    this.#scores.showPlace(night, timeS);
  }

  #show() {
    const [night, viewer] = [this.#night, this.#viewer];
    this.controls.draw();
    if (!night) return;
    const showScores = (scores) => {
      if (night !== this.#night) return;
      this.#scores.show(this.archive.stayOf(night), scores);
      this.#showPlace(this.#viewer?.middleS ?? this.#entry?.span_s[0] ?? 0);
    };
    this.archive.scoresOf(night).then(showScores, () => {}); // the panel says that the server is away
    const { events } = this.#isMarking ? this.marking.controls : this.controls;
    viewer?.show({
      from_s: 0,
      to_s: night.end_s,
      clock_s: night.clock_s,
      parts: (fromS, toS) => this.archive.partsOf(night, viewer.montage.block_s, fromS, toS),
      absent: "Not recorded",
      events: [...night.entries.flatMap(eventsOf), ...events],
    });
  }

  #state() {
    const { verdict, reviewer, time } = this.#entry ?? {};
    const text = verdict
      ? `${VERDICTS[verdict]}, by ${reviewer} at ${timeOf(time)}`
      : "No verdict yet";
    return { verdict, text, isLocked: !this.#viewer, canMove: true };
  }
}
