// One bed's trends, and under them its live EEG or that of any moment.

import { button, element } from "../../../eeg/dom.js";
import { Marking } from "../../../web/static/marking.js";
import { setText } from "../../../web/static/renew.js";
import { get } from "../../../web/static/requests.js";
import { bedOf, lengthOf, patientOf } from "../../../web/static/words.js";
import { Reel } from "./reel.js";
import { Trends } from "./trends.js";

const HOURS = [1, 4, 12, 24, 72];
const STOPPED_AFTER_MS = 2500;
const TRENDS_EVERY_MS = 5000;
const EVENTS = {
  seizure: { kind: "alarm", label: "Alarm" },
  event: { kind: "notice", label: "Event" },
};
const STRETCHES = {
  seizure: { kind: "mark", label: "Marked seizure" },
  unsure: { kind: "notice", label: "Unsure" },
  not_seizure: { kind: "gap", label: "Free of seizures" },
};
const WAITING = "Waiting for the EEG…";
const NOT_KEPT = "The bed has no EEG of that moment.";
const KEY = "Red: alarm. Amber: event. Green: marked. Grey: seizure-free. Purple: not watched.";

export class EegPanel {
  #state = element("strong", { className: "liveness", role: "status" });
  #name = element("h2");
  #problem = element("p", { className: "problem" });
  #stage = element("div", { className: "stage" });
  #trends = new Trends((timeS) => this.#visit(timeS));
  #hours = HOURS[0];
  #trendsDueAt = 0;
  #view;
  #reels = [];
  #events = [];
  #reel;
  /** What is wanted while no reel is open: the live EEG, or one moment. */
  #wantsLive = true;
  #turn = 0;
  #newestAt = performance.now();

  constructor(bed, act) {
    this.bed = bed;
    this.#name.textContent = `${bedOf(bed)}: live and past EEG`;
    const save = async (verdict, isSure) => {
      const stretch = { ...verdict, reel: this.#reel?.facts.id };
      const answer = await act("stretch", { bed: bed.name, stretch, is_sure: isSure });
      this.#trendsDueAt = 0;
      return answer;
    };
    this.marking = new Marking(save, () => this.#showTraces());
    this.spans = HOURS.map((hours) => button(`${hours} h`, () => this.#choose(hours)));
    const live = button("Live", () => this.#goLive());
    this.title = element("span", { className: "tools" }, this.#name, this.#state, live);
    const spans = element("div", { className: "spans" }, ...this.spans);
    const trends = element("div", { className: "folding", title: KEY }, this.#trends.canvas, spans);
    this.root = element("div", { className: "review past" }, this.#problem, trends);
    this.root.append(this.#stage, this.marking.root);
    this.#choose(this.#hours);
    // On a timer of its own, since a request that hangs must not leave the word LIVE standing.
    const timer = setInterval(
      () => (this.root.isConnected ? this.#showState() : clearInterval(timer)),
      200,
    );
  }

  get viewer() {
    return this.#reel?.viewer;
  }

  press(event) {
    if (this.viewer) this.marking.controls.press(event, this.viewer);
  }

  get hasUnsavedWork() {
    return this.marking.controls.isEdited;
  }

  get #isFollowing() {
    return this.#reel ? this.viewer.isFollowing : this.#wantsLive;
  }

  #ask = (query) => get("view", { bed: this.bed.name, ...query });

  async refresh() {
    if (document.hidden) return;
    const askedAt = performance.now();
    if (askedAt > this.#trendsDueAt) this.#fetchTrends();
    const reel = this.#reel;
    const isLive = this.#isFollowing && reel && reel.facts.id === this.#view?.live?.id;
    const view = await (isLive ? reel.catchUp() : this.#ask());
    if (this.#view && view.stay !== this.#view.stay) this.#forgetPatient();
    this.#view = view;
    setText(this.#name, `${bedOf(this.bed)}, ${patientOf(view)}: live and past EEG`);
    this.#problem.textContent = view.problem ?? "";
    if (isLive && view.live?.id === reel.facts.id) this.#newestAt = askedAt - 1000 * view.behind_s;
    if (this.#isFollowing && view.live && view.live.id !== this.#reel?.facts.id) {
      await this.#open(view.live, Math.max(view.live.last_s - 0.1, 0), true);
      this.#newestAt = askedAt - 1000 * view.behind_s;
    }
    this.#showTraces();
  }

  #choose(hours) {
    this.#hours = hours;
    this.spans.forEach((span, i) => {
      span.ariaPressed = String(HOURS[i] === hours);
    });
    this.#fetchTrends();
  }

  async #fetchTrends() {
    const hours = this.#hours;
    this.#trendsDueAt = performance.now() + TRENDS_EVERY_MS * Math.sqrt(hours);
    this.#trends.canvas.ariaBusy = "true";
    // If the bed does not answer, `refresh` says so.
    const view = await this.#ask({ hours }).catch(() => {});
    if (!view || hours !== this.#hours || (this.#view && view.stay !== this.#view.stay)) return;
    const { trends, stretches = [] } = view;
    this.#reels = trends?.reels ?? [];
    this.#events = [
      ...stretches.map(({ reel, verdict, span_s: [start_s, end_s] }) => ({
        reel,
        start_s,
        end_s,
        ...STRETCHES[verdict],
      })),
      ...(trends?.events ?? []).map((each) => ({ ...each, ...EVENTS[each.kind] })),
    ];
    const placed = this.#reels.flatMap((reel) =>
      this.#eventsOf(reel).map(({ kind, start_s, end_s }) => ({
        kind,
        start_s: reel.origin_s + start_s,
        end_s: reel.origin_s + end_s,
      })),
    );
    placed.sort((a, b) => b.end_s - b.start_s - (a.end_s - a.start_s)); // brief ones on top
    await this.#trends.show(trends, placed);
    this.#trends.canvas.ariaBusy = "false";
  }

  /** An alarm with no end is still running, or its monitor stopped before it ended. */
  #eventsOf(reel) {
    const own = this.#events.filter((event) => event.reel === reel.id);
    return own.map((event) => ({ ...event, end_s: event.end_s ?? reel.last_s }));
  }

  #forgetPatient() {
    [this.#reels, this.#events, this.#trendsDueAt] = [[], [], 0];
    this.#trends.show(undefined, []);
    this.#close("This bed's patient has changed.", true);
  }

  #goLive() {
    if (this.#reel && this.#reel.facts.id === this.#view?.live?.id) this.viewer.follow();
    else this.#close(WAITING, true);
  }

  async #visit(placeS) {
    const reel = this.#reels.findLast((each) => placeS <= each.origin_s + each.last_s);
    const timeS = reel && placeS - reel.origin_s;
    if (!reel && this.#view?.live) this.#goLive();
    else if (!reel || timeS < reel.first_s) this.#close(NOT_KEPT);
    else if (reel.id === this.#reel?.facts.id) this.viewer.centreOn(timeS);
    else {
      this.#close(WAITING);
      await this.#open(reel, timeS, false).catch((error) => this.#close(error.message));
    }
  }

  /** Goes to the first of these times, in seconds since 1970, that some reel has. */
  #visitClock(clocksS) {
    for (const clockS of clocksS) {
      const has = ({ clock_s, first_s, last_s }) =>
        clock_s + first_s <= clockS && clockS <= clock_s + last_s;
      const reel = this.#reels.find(has);
      if (reel) return this.#visit(reel.origin_s + clockS - reel.clock_s);
    }
    return false;
  }

  async #open(facts, timeS, isLive) {
    const turn = ++this.#turn;
    const reel = await Reel.open(facts, timeS, this.#ask);
    if (turn !== this.#turn) return;
    this.#close(isLive ? WAITING : NOT_KEPT, isLive);
    if (!reel) return;
    this.#reel = reel;
    reel.viewer.onPick = (pickedS) => this.marking.controls.pick(pickedS);
    reel.viewer.onLeave = (timesS) =>
      this.#visitClock(timesS.map((each) => each + reel.facts.clock_s));
    reel.viewer.onPage = (fromS, spanS) => {
      const originS = this.#reels.find(({ id }) => id === facts.id)?.origin_s;
      this.#trends.hereS = originS === undefined ? undefined : originS + fromS + spanS / 2;
      this.#trends.drawHere();
    };
    if (isLive) reel.viewer.follow();
    else reel.viewer.centreOn(timeS);
    this.#showTraces();
    if (isLive) await reel.catchUp();
    if (this.#reel === reel) this.#stage.replaceChildren(reel.viewer.root);
  }

  #close(why, wantsLive = false) {
    [this.#reel, this.#wantsLive, this.#stage.textContent] = [undefined, wantsLive, why];
    this.#turn++;
    this.marking.drop("a mark cannot reach across a restart of the monitor");
  }

  #showTraces() {
    const [reel, live] = [this.#reel, this.#view?.live];
    if (!reel) return;
    const stored = this.#reels.find(({ id }) => id === reel.facts.id);
    // The disk may lack all that is live, and the bed serves from memory only the last two minutes.
    const first_s = live && Math.min(stored?.first_s ?? live.last_s, live.last_s - 60);
    const isLive = live?.id === reel.facts.id;
    const facts = isLive ? { ...live, first_s: Math.max(first_s, live.first_s) } : stored;
    reel.update(facts ?? reel.facts, isLive);
    reel.show([...this.#eventsOf(reel.facts), ...this.marking.controls.events]);
  }

  #showState() {
    const behindMs = performance.now() - this.#newestAt;
    const isLive = this.#reel && behindMs < STOPPED_AFTER_MS;
    let [text, tone] = ["PAST EEG", ""];
    if (this.#isFollowing && isLive) text = "LIVE";
    else if (this.#isFollowing) {
      const why = this.#reel ? `STOPPED ${lengthOf(behindMs / 1000)} ago` : "no EEG has come";
      [text, tone] = [`NOT LIVE: ${why}`, "problem"];
    }
    setText(this.#state, text);
    this.#state.className = `liveness ${tone}`;
  }
}
