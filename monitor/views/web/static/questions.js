// What the page asks before it acts on a bed.

import { element } from "../../eeg/dom.js";
import { bedOf, patientOf, timeOf } from "./words.js";

const LONGEST_AGO_S = 3600;

export class Question {
  /** `act` gets what was typed in `field`, if there is one, and says whether that worked. */
  constructor({ title, words, field, confirm, isAlone = true }, act, close) {
    this.title = element("h2", {}, title);
    this.input = field && element("input", field.input);
    const submit = element("button", {}, confirm);
    const onsubmit = async (event) => {
      event.preventDefault();
      submit.disabled = true;
      if (await act(this.input?.value)) close(this);
      submit.disabled = false;
    };
    const asked = field ? [element("label", {}, `${field.label} `, this.input)] : [];
    this.root = element("form", { className: "question", onsubmit }, element("p", {}, words));
    this.root.append(...asked, submit);
    if (isAlone) requestAnimationFrame(() => this.input?.focus());
  }

  /** Half an answer must not make way for a new seizure's EEG. */
  get hasUnsavedWork() {
    return Boolean(this.input?.value);
  }

  refresh() {}
}

export function retirement(bed, act, close) {
  const words =
    "Do so only if nobody in this bed needs watching. It leaves every page and rings no more, " +
    "until a monitor with its name runs again. Its history is kept.";
  const asked = { title: `Retire ${bedOf(bed)}?`, words, confirm: `Retire ${bedOf(bed)}` };
  return new Question(asked, () => act("retire", { bed: bed.name }), close);
}

/** The event dates from the press that opened this, however long the note takes. */
export function eventQuestion(bed, act, close) {
  const pressedAt = performance.now();
  const asked = {
    title: `${bedOf(bed)}, ${patientOf(bed)}: mark an event`,
    words: `This raises an alarm, and keeps the EEG around ${timeOf(Date.now() / 1000)}.`,
    field: { label: "Note, if any", input: { maxLength: 200 } },
    confirm: "Mark the event",
  };
  const mark = (note) => {
    const ago_s = Math.min((performance.now() - pressedAt) / 1000, LONGEST_AGO_S);
    return act("request", { bed: bed.name, action: "mark", note, ago_s, stay_id: bed.stay_id });
  };
  return new Question(asked, mark, close);
}
