// A reader's word on a stretch of EEG: a seizure, or free of them.

import { button, element } from "../../eeg/dom.js";
import { VerdictControls } from "../../eeg/verdict.js";

const CHOICES = { seizure: "Mark a seizure", not_seizure: "Declare free of seizures" };

export class Marking {
  #text = "";
  #isSaving = false;
  #question = element("p", { className: "problem", role: "alert" });

  /** `save` posts a verdict, and gives the station's answer if that worked. */
  constructor(save, moved) {
    const state = () => ({ text: this.#text, isLocked: this.#isSaving, canMove: true });
    const judge = (word) => this.#judge(word, save, false);
    const onMove = () => {
      this.#question.replaceChildren();
      moved();
    };
    this.controls = new VerdictControls({ judge, moved: onMove, state });
    const { movers, choices, status } = this.controls;
    for (const mover of movers) mover.textContent = mover.textContent.replace("Move", "Set");
    const offered = choices.filter((choice) => choice.value in CHOICES);
    for (const choice of offered) choice.textContent = CHOICES[choice.value];
    this.root = element("div", { className: "verdict" }, ...movers, ...offered, status);
    this.root.append(this.#question);
    this.reset();
  }

  drop(why) {
    if (this.controls.isEdited) this.reset(`The onset and end were cleared, since ${why}`);
  }

  reset(text = "") {
    Object.assign(this.controls, { onsetS: null, endS: null, isEdited: false });
    this.#text = text;
    this.#question.replaceChildren();
    this.controls.arm(null);
  }

  async #judge(verdict, save, isSure) {
    const { controls } = this;
    if (controls.onsetS === null || controls.endS === null) {
      controls.arm(controls.onsetS === null ? "onsetS" : "endS");
      return;
    }
    this.#isSaving = true;
    controls.draw();
    this.#question.replaceChildren();
    const answer = await save({ verdict, onset_s: controls.onsetS, end_s: controls.endS }, isSure);
    this.#isSaving = false;
    if (answer.question) {
      const insist = button("It is free of seizures", () => this.#judge(verdict, save, true));
      this.#question.append(`${answer.question}. Do you mean it? `, insist);
    } else if (answer) this.reset("Saved");
    controls.draw();
  }
}
