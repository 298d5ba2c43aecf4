// What the page asks before it acts on a bed.

import { element } from "../../eeg/dom.js";
import { bedOf } from "./words.js";

class Question {
  /** `act` gets what was typed in `field`, if there is one, and says whether that worked. */
  constructor({ title, words, field, confirm }, act, close) {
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
    requestAnimationFrame(() => this.input?.focus());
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

export function marking(bed, act, close) {
  const asked = {
    title: `${bedOf(bed)}: mark an event`,
    words: "This raises an alarm, and keeps the EEG around this moment.",
    field: { label: "Note, if any", input: { maxLength: 200 } },
    confirm: "Mark now",
  };
  const mark = (note) => act("request", { bed: bed.name, action: "mark", note });
  return new Question(asked, mark, close);
}

export function admission(bed, act, close) {
  const asked = {
    title: `${bedOf(bed)}: a new patient`,
    words:
      "Do this once the new patient is connected. The bed starts a fresh baseline and history, " +
      "and detects nothing while it warms up. Give a code, never a name.",
    field: { label: "New patient's code", input: { maxLength: 32, required: true } },
    confirm: "Start the stay",
  };
  const admit = (patient) => act("request", { bed: bed.name, action: "patient", patient });
  return new Question(asked, admit, close);
}
