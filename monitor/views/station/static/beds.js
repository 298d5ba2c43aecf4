// The beds, worst first.

import { button, element } from "../../eeg/dom.js";
import { kindOf, lengthOf, timeOf } from "./words.js";

export const SETTLE_MS = 700;

export class Beds {
  #cards = new Map();
  #vacated = [];

  /** `on` has acknowledge(bed, alarm), review(name, id), history(name), and the rest of (bed). */
  constructor(root, on) {
    this.root = root;
    this.on = on;
  }

  show(beds) {
    this.#rememberButtons();
    const old = this.#cards;
    this.#cards = new Map(
      beds.map((bed) => {
        const [facts, known] = [JSON.stringify(bed), old.get(bed.name)];
        return [bed.name, known?.facts === facts ? known : { facts, card: this.#card(bed) }];
      }),
    );
    // Cards that have not changed stay in place, so that a click or the focus is not lost.
    const cards = new Set([...this.#cards.values()].map(({ card }) => card));
    for (const child of [...this.root.children]) if (!cards.has(child)) child.remove();
    [...cards].forEach((card, place) => {
      const there = this.root.children[place];
      if (there !== card) this.root.insertBefore(card, there ?? null);
    });
  }

  /** How long each running seizure has lasted, by its id. */
  showLengths(lastedS) {
    for (const shown of this.root.querySelectorAll(".seizure .lasted")) {
      const seconds = lastedS[shown.dataset.of];
      const text = seconds === undefined ? "" : `, for ${lengthOf(seconds)}`;
      if (shown.textContent !== text) shown.textContent = text;
    }
  }

  #card(bed) {
    const name = button(bed.label, () => this.on.history(bed.name), { title: "History" });
    const state = element("span", { className: "state" }, bed.state);
    const card = element("article", { className: `bed ${bed.tone}` });
    card.append(element("h2", {}, name, state));
    if (bed.patient) card.append(element("p", {}, `Patient ${bed.patient}`));
    if (bed.warning) card.append(element("p", {}, bed.warning));
    card.append(...bed.alarms.map((alarm) => this.#alarm(bed, alarm)));
    if (bed.more) card.append(element("p", {}, `and ${bed.more} more`));
    const isWaiting = bed.alarms.some((alarm) => !alarm.acknowledged_by);
    const actions = element("div", { className: "actions" });
    if (bed.trouble && !isWaiting) actions.append(this.#acknowledger(bed));
    const retire = () => this.on.retire(bed);
    if (bed.is_gone) actions.append(this.#button("Retire", bed, null, retire, "retire"));
    if (actions.firstChild) card.append(actions);
    if (!bed.is_gone) card.append(this.#tools(bed));
    card.classList.toggle("ringing", isWaiting || Boolean(bed.trouble));
    return card;
  }

  #tools(bed) {
    const tool = (text, act) => this.#button(text, bed, null, () => act(bed));
    const tools = [tool("Mark event", this.on.mark), tool("New patient", this.on.admit)];
    if (bed.sends_eeg) tools.unshift(tool("Live EEG", this.on.look));
    return element("div", { className: "tools" }, ...tools);
  }

  #alarm(bed, alarm) {
    const title = `${kindOf(alarm)} ${timeOf(alarm.raised_at)}${alarm.active ? "" : ", ended"}`;
    const actions = element("div", { className: "actions" });
    actions.append(
      alarm.acknowledged_by
        ? element("span", {}, `Acknowledged by ${alarm.acknowledged_by}`)
        : this.#acknowledger(bed, alarm),
    );
    const review = () => this.on.review(bed.name, alarm.id);
    if (alarm.has_signal) actions.append(this.#button("EEG", bed, alarm, review));
    const lasted = element("span", { className: "lasted" });
    lasted.dataset.of = alarm.id;
    const block = element("div", { className: "open-alarm" }, element("h3", {}, title, lasted));
    block.dataset.id = alarm.id;
    block.append(element("p", {}, alarm.message), actions);
    if (alarm.unconfirmed) {
      block.append(element("p", { role: "alert" }, "The bed has not confirmed. Go and look."));
    }
    return block;
  }

  #acknowledger(bed, alarm) {
    const acknowledge = () => this.on.acknowledge(bed, alarm);
    return this.#button("Acknowledge", bed, alarm, acknowledge, "acknowledge");
  }

  #button(text, bed, alarm, act, className = "") {
    const key = JSON.stringify([text, bed.name, alarm?.id]);
    const made = button(text, (event) => this.#wasMeantForAnother(event, key) || act(), {
      className,
    });
    made.dataset.key = key;
    return made;
  }

  #rememberButtons() {
    const [now, view] = [performance.now(), this.root.getBoundingClientRect()];
    this.#vacated = this.#vacated.filter(({ at }) => now - at < SETTLE_MS);
    for (const each of this.root.querySelectorAll("[data-key]")) {
      const box = each.getBoundingClientRect();
      if (box.top > view.bottom) break;
      this.#vacated.push({ at: now, key: each.dataset.key, box });
    }
  }

  /** Beds change places. A click must not fall on an alarm that has just slid under it. */
  #wasMeantForAnother({ clientX: x, clientY: y, detail: clicks }, key) {
    if (!clicks) return false; // a key, to which WebKit gives a place too
    const isUnder = (box) => x >= box.left && x <= box.right && y >= box.top && y <= box.bottom;
    const isRecent = (at) => performance.now() - at < SETTLE_MS;
    return this.#vacated.some((old) => old.key !== key && isRecent(old.at) && isUnder(old.box));
  }
}
