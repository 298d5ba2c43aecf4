// The verdict on a bed's alarm: the shared controls, with a lock and the patient's code.

import { button, element } from "../../eeg/dom.js";
import { VERDICTS, VerdictControls } from "../../eeg/verdict.js";
import { SETTLE_MS } from "./beds.js";
import { setText } from "./renew.js";
import { bedOf, timeOf } from "./words.js";

export class VerdictForm {
  #alarm;
  #hasEeg = false;
  #isLocked = true;
  #shownAt;

  /** `isLocked` makes the person say first that it is this bed's alarm which they mean. */
  constructor(bed, save, onMove, isLocked) {
    [this.save, this.personKey] = [save, `patient at ${bed}`];
    const controls = new VerdictControls({
      judge: (verdict) => this.#judge(verdict),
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
    // For this tab only: the next patient in the bed must not inherit it for long.
    this.person.value = sessionStorage.getItem(this.personKey) ?? "";
    const person = element("label", {}, "Patient code ", this.person);
    this.root = element("div", { className: "verdict", hidden: true }, ...controls.movers, person);
    const unlock = () => {
      [this.unlocker.hidden, this.#shownAt] = [true, performance.now()];
      this.#draw();
    };
    this.unlocker = button("", unlock, { className: "unlock", hidden: !isLocked });
    this.root.append(controls.actions, controls.status, this.unlocker);
  }

  show(alarm, hasEeg) {
    this.#alarm = alarm;
    this.#hasEeg = hasEeg;
    this.#shownAt ??= performance.now();
    this.root.hidden = false;
    const { controls } = this;
    controls.subject.textContent = `${bedOf(alarm)}:`;
    setText(this.unlocker, `Judge this alarm of ${bedOf(alarm)}`);
    if (!alarm.verdict) {
      controls.onsetS ??= alarm.estimate?.onset_s ?? null;
    } else if (!controls.isEdited) {
      [controls.onsetS, controls.endS] = [alarm.onset_s, alarm.end_s];
      this.person.value = alarm.person;
    }
    if (alarm.patient) [this.person.value, this.person.readOnly] = [alarm.patient, true];
    this.#draw();
  }

  async #judge(verdict) {
    const [person, { controls }] = [this.person.value, this];
    if (!this.person.readOnly) sessionStorage.setItem(this.personKey, person);
    if (await this.save({ verdict, onset_s: controls.onsetS, end_s: controls.endS, person })) {
      controls.isEdited = false;
    }
  }

  #draw() {
    // A click that comes as the form appears was aimed at whatever stood there before.
    const isSettling = performance.now() - this.#shownAt < SETTLE_MS;
    this.#isLocked = !this.unlocker.hidden || isSettling;
    this.unlocker.disabled = isSettling;
    this.person.disabled = this.#isLocked;
    this.controls.draw();
  }

  #state() {
    const alarm = this.#alarm;
    const told = alarm.verdicts.map(
      ({ verdict, reviewer, time }) => `${VERDICTS[verdict]}, by ${reviewer} at ${timeOf(time)}`,
    );
    const text = told.slice(0, 3).join(". Before that: ") || "No verdict yet";
    return { verdict: alarm.verdict, text, isLocked: this.#isLocked, canMove: this.#hasEeg };
  }
}
