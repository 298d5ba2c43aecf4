// Moving an alarm to the stay that it really belongs to.

import { button, element } from "../../../eeg/dom.js";
import { setText } from "../../../web/static/renew.js";
import { timeOf } from "../../../web/static/words.js";

export class Mover {
  #choice = element("select", { ariaLabel: "Stay" });
  #form = element("span", { className: "tools", hidden: true });
  #record = element("small");
  #listed;

  /** `move` posts the id of a stay, and says whether that worked. */
  constructor(move) {
    const show = (isOpen) => {
      [this.#form.hidden, opener.hidden] = [!isOpen, isOpen];
    };
    const opener = button("Wrong patient?", () => show(true));
    const mover = button("Move it there", async () => show(!(await move(this.#choice.value))));
    this.#form.append(
      this.#choice,
      mover,
      button("Leave it", () => show(false)),
    );
    this.root = element("span", { className: "tools" }, opener, this.#form, this.#record);
  }

  show({ stay, patient, stays, moves }) {
    const listed = JSON.stringify([stay, stays]);
    if (listed !== this.#listed) {
      this.#listed = listed;
      const option = (each) => new Option(`${each.patient}, since ${timeOf(each.since)}`, each.id);
      this.#choice.replaceChildren(...stays.map(option), new Option("Unknown patient", ""));
      this.#choice.value = patient ? stay : "";
    }
    const told = ({ was, patient: to, mover, time }) =>
      `Moved from ${was ?? "unknown"} to ${to ?? "unknown"} by ${mover} at ${timeOf(time)}`;
    setText(this.#record, moves.slice(0, 2).map(told).join(". Before that: "));
  }
}
