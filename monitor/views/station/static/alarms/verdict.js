// The verdict on a bed's alarm: the shared controls, with a lock and the patient's code.

import { button, element } from "../../../eeg/dom.js";
import { VerdictControls } from "../../../eeg/verdict.js";
import { setText } from "../../../web/static/renew.js";
import { bedOf, timeOf, verdictOf } from "../../../web/static/words.js";
import { SETTLE_MS } from "../beds/tiles.js";

const STRETCHES = ["marked_seizure", "seizure_free"];

/** For this tab and this stay only, so that the next patient in the bed cannot inherit a code. */
function codeKeyOf({ bed, stay }) {
  return `patient at ${bed} in ${stay}`;
}

export class VerdictForm {
  /** Called with each verdict that is saved, and a function that takes it back. */
  onJudged = () => {};
  #alarm;
  #hasEeg = false;
  #isLocked = true;
  #shownAt;

  /** `isLocked` makes the person say first that it is this bed's alarm which they mean. */
  constructor(save, onMove, isLocked) {
    this.save = save;
    const controls = new VerdictControls({
      judge: (verdict) => this.judge(verdict),
      moved: onMove,
      state: () => this.#state(),
    });
    this.controls = controls;
    const oninput = () => {
      controls.isEdited = true;
      this.#draw();
    };
    this.person = element("input", { maxLength: 64, size: 6, oninput });
    this.person.title = "A code, not a name. It keeps one patient's alarms together in training";
    const person = element("label", {}, "Patient code ", this.person);
    this.root = element("div", { className: "verdict", hidden: true }, ...controls.movers, person);
    const unlock = () => {
      [this.unlocker.hidden, this.#shownAt] = [true, performance.now()];
      this.#draw();
    };
    this.unlocker = button("", unlock, { className: "unlock", hidden: !isLocked });
    this.withdrawer = button("Withdraw this mark", () => this.judge("withdrawn"));
    this.root.append(controls.actions, this.withdrawer, controls.status, this.unlocker);
  }

  show(alarm, hasEeg) {
    const isOfAnother = this.#alarm?.stay !== alarm.stay || this.#alarm.patient !== alarm.patient;
    if (isOfAnother)
      this.person.value = (alarm.stay && sessionStorage.getItem(codeKeyOf(alarm))) || "";
    this.#alarm = alarm;
    this.#hasEeg = hasEeg;
    this.#shownAt ??= performance.now();
    this.root.hidden = false;
    const { controls } = this;
    controls.subject.textContent = `${bedOf(alarm)}:`;
    setText(this.unlocker, `Judge this alarm of ${bedOf(alarm)}`);
    if (!alarm.verdict || (alarm.verdict === "withdrawn" && alarm.onset_s === null)) {
      controls.onsetS ??= alarm.estimate?.onset_s ?? null;
    } else if (!controls.isEdited) {
      [controls.onsetS, controls.endS] = [alarm.onset_s, alarm.end_s];
      this.person.value = alarm.person;
    }
    this.person.readOnly = this.person.parentNode.hidden = Boolean(alarm.patient);
    if (alarm.patient) this.person.value = alarm.patient;
    this.withdrawer.hidden = !STRETCHES.includes(alarm.kind) || alarm.verdict === "withdrawn";
    this.#draw();
  }

  async judge(verdict) {
    const [person, { controls }] = [this.person.value, this];
    if (!this.person.readOnly) sessionStorage.setItem(codeKeyOf(this.#alarm), person);
    const { verdict: was, onset_s, end_s, person: wasOf } = this.#alarm;
    const before = { verdict: was ?? "withdrawn", onset_s, end_s, person: wasOf };
    if (await this.save({ verdict, onset_s: controls.onsetS, end_s: controls.endS, person })) {
      controls.isEdited = false;
      this.onJudged(verdict, () => this.save(before));
    }
  }

  #draw() {
    // A click that comes as the form appears was aimed at whatever stood there before.
    const isSettling = performance.now() - this.#shownAt < SETTLE_MS;
    this.#isLocked = !this.unlocker.hidden || isSettling;
    this.unlocker.disabled = isSettling;
    this.person.disabled = this.withdrawer.disabled = this.#isLocked;
    this.controls.draw();
  }

  #state() {
    const alarm = this.#alarm;
    const told = alarm.verdicts.map(
      ({ verdict, reviewer, time }) => `${verdictOf(verdict)}, by ${reviewer} at ${timeOf(time)}`,
    );
    const text = told.slice(0, 3).join(". Before that: ") || "No verdict yet";
    return { verdict: alarm.verdict, text, isLocked: this.#isLocked, canMove: this.#hasEeg };
  }
}
