// Admitting a patient, correcting their code, discharging them, and undoing a mistake.

import { element } from "../../../eeg/dom.js";
import { Question } from "../../../web/static/questions.js";
import { setText } from "../../../web/static/renew.js";
import { bedOf, patientOf, timeOf } from "../../../web/static/words.js";

const CODE = { maxLength: 32, required: true };
const ENDS_A_SEIZURE = "A SEIZURE ALARM IS RUNNING. A new patient or a discharge ends it.";

function choicesFor(bed) {
  const admit = {
    words:
      "Admit a new patient once they are connected. The bed starts a fresh baseline and history, " +
      "and detects nothing while it warms up. Give a code, never a name.",
    field: { label: "New patient's code", input: CODE },
    confirm: "Start the stay",
  };
  const correct = {
    words: bed.patient
      ? "If the code was mistyped, correct it. The baseline, history and EEG are kept."
      : `If all EEG here since ${timeOf(bed.since)} is of one patient, name them. All is kept.`,
    field: { label: bed.patient ? "Right code" : "Their code", input: CODE },
    confirm: bed.patient ? "Correct the code" : "Name the patient",
  };
  const flowing = bed.has_eeg ? " EEG IS STILL ARRIVING, and losing it will not ring." : "";
  const discharge = {
    words: `Discharge when the patient leaves. The bed is then quiet.${flowing}`,
    confirm: bed.patient ? `Discharge ${bed.patient}` : "The bed is empty",
  };
  const undo = bed.undoing && {
    words: `If that was meant for another bed, undo it. All that was recorded here since ${timeOf(bed.undoing.since)} then goes to ${bed.undoing.leaves}.`,
    confirm: bed.undoing.is_of_a_discharge ? "Undo the discharge" : "Undo the admission",
  };
  const redo = bed.redoing_leaves && {
    words: `If the undoing was the mistake, take it back. The bed then has ${bed.redoing_leaves} again.`,
    confirm: "Take back the undoing",
  };
  const isOccupied = bed.can_change && !bed.is_empty;
  return {
    patient: admit,
    ...(isOccupied && { correct, discharge }),
    ...(undo && { undo }),
    ...(redo && { redo }),
  };
}

/** Each request names the stay that was shown, so that it cannot undo what another person did. */
class StayQuestions {
  #warning = element("p", { className: "problem", role: "alert" });

  constructor(bed, choices, act, close, latest) {
    [this.bed, this.latest] = [bed, latest];
    this.title = element(
      "h2",
      {},
      `${bedOf(bed)}: ${bed.is_empty ? "no patient" : patientOf(bed)}`,
    );
    this.questions = Object.entries(choices).map(([action, asked], _, all) => {
      const request = (patient) =>
        act("request", { bed: bed.name, action, patient, stay_id: bed.stay_id });
      return new Question({ ...asked, isAlone: all.length === 1 }, request, close);
    });
    this.root = element("div", { className: "questions" }, this.#warning);
    this.root.append(...this.questions.map((question) => question.root));
  }

  get hasUnsavedWork() {
    return this.questions.some((question) => question.hasUnsavedWork);
  }

  refresh() {
    const now = this.latest(this.bed);
    const changed = `The bed now has ${now.is_empty ? "no patient" : patientOf(now)}. Close this, and look again.`;
    const warning = now.is_seizing ? ENDS_A_SEIZURE : "";
    setText(this.#warning, now.stay_id === this.bed.stay_id ? warning : changed);
  }
}

export function admission(bed, ...rest) {
  return new StayQuestions(bed, { patient: choicesFor(bed).patient }, ...rest);
}

export function stayChanges(bed, ...rest) {
  return new StayQuestions(bed, choicesFor(bed), ...rest);
}
