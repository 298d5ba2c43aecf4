// The beds, worst first.

import { button, element } from "../../../eeg/dom.js";
import { keyed, renew, setText } from "../../../web/static/renew.js";
import { kindOf, lengthOf, timeOf } from "../../../web/static/words.js";

export const SETTLE_MS = 700;

function occupantOf({ patient, is_empty: isEmpty, has_eeg: hasEeg }) {
  if (patient) return `Patient ${patient}`;
  if (isEmpty) return hasEeg ? "Discharged, but EEG is arriving" : "No patient";
  return hasEeg ? "EEG of an unknown patient" : "Unknown patient";
}

function whoseOf({ other_patient: { code, is_earlier: isEarlier } }) {
  return code ? `Of ${isEarlier ? "earlier " : ""}patient ${code}` : "Of an unknown patient";
}

export class Beds {
  /** By the facts that each shows, so that only those with news are made again. */
  #cards = new Map();
  #vacated = [];

  /** `on` has acknowledge(bed, alarm), review(name, id), history(name), and the rest of (bed). */
  constructor(root, on) {
    this.root = root;
    this.on = on;
  }

  show(beds) {
    this.#rememberButtons();
    const facts = beds.map((bed) => JSON.stringify(bed));
    const wanted = beds.map((bed, i) => this.#cards.get(facts[i]) ?? this.#card(bed));
    this.#cards = new Map(renew(this.root, wanted).map((card, i) => [facts[i], card]));
  }

  /** How long each running seizure has lasted, by its id. */
  showLengths(lastedS) {
    for (const shown of this.root.querySelectorAll(".seizure .lasted")) {
      const seconds = lastedS[shown.dataset.of];
      setText(shown, seconds === undefined ? "" : `, for ${lengthOf(seconds)}`);
    }
  }

  #card(bed) {
    const name = button(bed.label, () => this.on.history(bed.name), { title: "History" });
    const state = element("span", { className: "state" }, bed.state);
    const card = keyed(element("article", { className: `bed ${bed.tone}` }), bed.name);
    card.append(element("h2", {}, name, state));
    card.append(this.#occupant(bed));
    if (bed.tuning) card.append(element("p", { className: "tuning" }, bed.tuning));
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

  #occupant(bed) {
    const line = element("p", { className: "occupant" }, occupantOf(bed));
    const asking = !bed.patient && bed.has_eeg ? "Who is it?" : "Change";
    const change = () => this.on.changeStay(bed);
    if (!bed.is_gone) line.append(this.#button(asking, bed, null, change));
    const canTune = bed.sensitivity && !bed.is_gone && !bed.is_empty;
    if (canTune) line.append(this.#button("Tune", bed, null, () => this.on.tune(bed)));
    return line;
  }

  #tools(bed) {
    const tool = (text, act) => this.#button(text, bed, null, () => act(bed));
    const tools = [tool("Mark event", this.on.mark), tool("New patient", this.on.admit)];
    if (bed.sends_eeg) tools.unshift(tool("Live EEG", this.on.eeg));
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
    if (alarm.other_patient) block.append(element("p", { className: "whose" }, whoseOf(alarm)));
    if (alarm.sureness)
      block.append(element("p", { className: "sureness", title: alarm.meaning }, alarm.sureness));
    block.append(element("p", {}, alarm.message), actions);
    if (alarm.unconfirmed) {
      block.append(element("p", { role: "alert" }, "The bed has not confirmed. Go and look."));
    }
    return keyed(block, alarm.id);
  }

  #acknowledger(bed, alarm) {
    const acknowledge = () => this.on.acknowledge(bed, alarm);
    return this.#button("Acknowledge", bed, alarm, acknowledge, "acknowledge");
  }

  #button(text, bed, alarm, act, className = "") {
    const press = (event) => this.#wasMeantForAnother(event) || act();
    return keyed(button(text, press, { className }), text, bed.name, alarm?.id);
  }

  #rememberButtons() {
    const [now, view] = [performance.now(), this.root.getBoundingClientRect()];
    this.#vacated = this.#vacated.filter(({ at }) => now - at < SETTLE_MS);
    for (const each of this.root.querySelectorAll("button[data-key]")) {
      const box = each.getBoundingClientRect();
      if (box.top > view.bottom) break;
      this.#vacated.push({ at: now, key: each.dataset.key, box });
    }
  }

  /** Beds change places. A click must not fall on an alarm that has just slid under it. */
  #wasMeantForAnother({ clientX: x, clientY: y, detail: clicks, currentTarget }) {
    if (!clicks) return false; // a key, to which WebKit gives a place too
    const { key } = currentTarget.dataset;
    const isUnder = (box) => x >= box.left && x <= box.right && y >= box.top && y <= box.bottom;
    const isRecent = (at) => performance.now() - at < SETTLE_MS;
    return this.#vacated.some((old) => old.key !== key && isRecent(old.at) && isUnder(old.box));
  }
}
