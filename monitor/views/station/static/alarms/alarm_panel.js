// One alarm: its EEG as it comes in, and the verdict on it.

import { element } from "../../../eeg/dom.js";
import { Viewer } from "../../../eeg/viewer.js";
import { get } from "../../../web/static/requests.js";
import { bedOf, kindOf, patientOf, surenessOf, timeOf } from "../../../web/static/words.js";
import { VerdictForm } from "./verdict.js";
import { Mover } from "./wrong_patient.js";

const LABELS = {
  near_miss: "Near miss",
  brief_discharge: "Brief discharge",
  event: "Event",
  marked_seizure: "Marked",
  seizure_free: "Free of seizures",
};
const STAY_NOTICES = ["admission", "correction", "discharge", "undoing", "redoing", "tuning"];
const NO_ROOM = "This alarm's EEG did not all fit within the station's quota.";
const STUCK_MS = 5000;
const INCOMPLETE = "This EEG is incomplete: the rest has not come from the bed.";

export class AlarmPanel {
  title = element("h2");
  /** As a verdict form's. */
  onJudged = () => {};
  #message = element("p");
  #gaps = element("p", { className: "problem" });
  #grewAt = performance.now();
  #stage = element("div", { className: "stage" });
  #eeg = { parts: [], spectra: [], trends: [] };
  #after = 0;
  #shown;

  /**
   * `act` posts to the station, and says whether that worked. `isSurprise` says that this has
   * taken the place of something else, unasked.
   */
  constructor(bed, id, act, isSurprise) {
    this.key = { bed, id };
    const save = async (verdict) => act("verdict", { bed, alarm_id: id, verdict });
    this.form = new VerdictForm(save, () => this.#show(), isSurprise);
    this.form.onJudged = (...news) => this.onJudged(...news);
    this.mover = new Mover((stay_id) => act("move", { bed, alarm_id: id, stay_id }));
    this.root = element("div", { className: "review" }, this.#message, this.#gaps, this.#stage);
    this.form.root.append(this.mover.root);
    this.root.append(this.form.root);
  }

  /** There is nothing more to wait for before a verdict. */
  get isDrawn() {
    return this.viewer ? this.viewer.isDrawn && this.#hasTheOnset : Boolean(this.#hasNone);
  }

  get #hasTheOnset() {
    const { raised_s: atS } = this.alarm;
    return (
      this.#isStuck || this.#eeg.parts.some((part) => part.start_s <= atS && atS <= part.end_s)
    );
  }

  get #hasNone() {
    return this.alarm && (this.alarm.is_whole || !this.alarm.sends_eeg || this.#isStuck);
  }

  get #isStuck() {
    return performance.now() - this.#grewAt > STUCK_MS;
  }

  judge(verdict) {
    return this.form.judge(verdict);
  }

  press(event) {
    if (this.viewer) this.form.controls.press(event, this.viewer);
  }

  get hasUnsavedWork() {
    return this.form.controls.isEdited;
  }

  async refresh() {
    const alarm = await get("alarm", {
      ...this.key,
      after: this.#after,
      ...(!this.alarm && { opens: 1 }),
    });
    this.alarm = alarm;
    this.profile ??= alarm.profile;
    const where = `${bedOf(alarm)}, ${patientOf(alarm)}`;
    this.title.textContent = `${where}: ${kindOf(alarm)} ${timeOf(alarm.raised_at)}`;
    this.#message.textContent = alarm.message + surenessOf(alarm) + estimateOf(alarm, this.profile);
    this.#message.title = this.#message.textContent;
    for (const { id, part, start_s, end_s, overview } of alarm.parts) {
      [this.#after, this.#grewAt] = [id, performance.now()];
      this.#eeg.parts.push({ start_s, end_s, load: () => get("eeg", { ...this.key, part }) });
      this.#eeg.spectra.push(...overview.spectra);
      this.#eeg.trends.push(...overview.trends);
    }
    this.#eeg.parts.sort((a, b) => a.start_s - b.start_s);
    this.#eeg.trends.sort((a, b) => a[0] - b[0]);
    if (alarm.montage) this.#open(alarm);
    const isStuck = !alarm.is_whole && this.#isStuck;
    const why = alarm.lacked_room ? NO_ROOM : this.viewer ? INCOMPLETE : "";
    this.#gaps.textContent = isStuck ? why : "";
    this.mover.show(alarm);
    this.form.show(alarm, Boolean(this.viewer));
    this.#show();
  }

  #open(alarm) {
    this.lead = alarm.lead;
    this.viewer = new Viewer(alarm.montage);
    this.viewer.onPick = (timeS) => this.form.controls.pick(timeS);
    this.viewer.goToEvent(alarm.raised_s);
    this.#stage.replaceChildren(this.viewer.root);
  }

  #show() {
    const { alarm, form } = this;
    const { parts, trends } = this.#eeg;
    if (!this.viewer) {
      this.#stage.textContent = whyNoEeg(alarm, this.#isStuck);
      return;
    }
    const lastS = parts.at(-1).end_s;
    const goesOn = alarm.kind === "seizure" && !(alarm.ended_s > alarm.raised_s);
    const span = { start_s: alarm.raised_s, end_s: goesOn ? lastS : alarm.ended_s };
    const label = LABELS[alarm.kind] ?? "Alarm";
    const events = [{ kind: "alarm", label, ...span, channels: alarm.channels }];
    events.push(...form.controls.events);
    const absent = alarm.is_whole ? "Not sent" : "Not here yet";
    const facts = JSON.stringify([this.#after, events, absent]);
    if (facts === this.#shown) return;
    this.#shown = facts;
    const stepsS = trends.slice(1).map(([timeS], i) => timeS - trends[i][0]);
    const times = { from_s: parts[0].start_s, to_s: lastS, trend_s: Math.min(...stepsS) };
    this.viewer.show({
      ...this.#eeg,
      ...times,
      clock_s: clockOf(alarm),
      lead: this.lead,
      spectra_of: this.lead,
      events,
      absent,
    });
  }
}

/** What the clock said at stream time 0. */
function clockOf(alarm) {
  return alarm.raised_at - alarm.raised_s;
}

/** On the scalp, the first channels are too often on the wrong side to be worth saying. */
function estimateOf(alarm, profile) {
  const { estimate } = alarm;
  if (!estimate || alarm.raised_s === null) return "";
  const facts = [`. Estimated onset ${timeOf(clockOf(alarm) + estimate.onset_s)}`];
  if (estimate.first_channels && profile === "intracranial")
    facts.push(`first on ${estimate.first_channels}`);
  if (estimate.side) facts.push(`${estimate.side} side`);
  return `${facts.join("; ")}. This describes the recording for research, and is no basis for surgery.`;
}

function whyNoEeg(alarm, isOverdue) {
  if (STAY_NOTICES.includes(alarm.kind)) return "This has no EEG of its own.";
  if (alarm.is_whole) return "Its EEG was exported, and then deleted here.";
  if (!alarm.sends_eeg) {
    return "This bed sends no EEG. A monitor started with --send-eeg does, if it is new enough.";
  }
  if (isOverdue && !alarm.rang)
    return "Its EEG is at the bed, which is out of reach or no longer has it.";
  return isOverdue
    ? "No EEG is here. The broker's ACL may refuse it, or it has made room for newer EEG."
    : "Waiting for the EEG…";
}
