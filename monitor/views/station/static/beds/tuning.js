// Changing a running bed's sensitivity, or the channels that it ignores.

import { element } from "../../../eeg/dom.js";
import { Question } from "../../../web/static/questions.js";
import { setText } from "../../../web/static/renew.js";
import { get } from "../../../web/static/requests.js";
import { bedOf, patientOf, timeOf, verdictOf } from "../../../web/static/words.js";

const LEVELS = ["low", "normal", "high"];
const PREVIEW_EVERY_MS = 5000;

function summaryOf({ alarms, confirmed }, { kept, added, found }) {
  const more = added ? `, and raised ${added} more` : "";
  const ofConfirmed = confirmed
    ? ` It would have rung for ${found} of ${confirmed} confirmed seizures.`
    : "";
  return `Roughly, it would have kept ${kept} of this stay's ${alarms} seizure alarms${more}.${ofConfirmed}`;
}

function itemOf({ raised_at: at, rang, verdict }) {
  const fate = rang ? "might NOT have rung" : "might have rung";
  const className = rang && verdict === "seizure" ? "problem" : "";
  const judged = verdict ? verdictOf(verdict) : "Unjudged";
  return element("li", { className }, `${timeOf(at)} ${fate} (${judged})`);
}

class Tuning {
  #warning = element("p", { className: "problem", role: "alert" });
  #summary = element("p", { role: "status" });
  #changed = element("ul");
  #preview;
  #previewedAt = Number.NEGATIVE_INFINITY;

  constructor(bed, act, close, latest) {
    [this.bed, this.latest] = [bed, latest];
    this.title = element("h2", {}, `${bedOf(bed)}, ${patientOf(bed)}: tune`);
    const tune = (fields) =>
      act("request", { bed: bed.name, action: "tune", stay_id: bed.stay_id, ...fields });
    this.level = element("select", { onchange: () => this.#showPreview() });
    this.level.append(...LEVELS.map((level) => element("option", {}, level)));
    this.level.value = bed.sensitivity;
    const level = {
      words:
        "Higher sensitivity finds more seizures, and raises more false alarms. Lower sensitivity also rings later.",
      confirm: "Change the sensitivity",
    };
    const sensitivity = new Question(level, () => tune({ sensitivity: this.level.value }), close);
    const choice = element("label", {}, "Sensitivity ", this.level);
    sensitivity.root.lastChild.before(choice, this.#summary, this.#changed);
    const channels = {
      words:
        "Nothing on an ignored channel rings, not even a seizure. Give labels, or positions from 1, with commas between them. Leave it empty to watch them all.",
      field: { label: "Channels to ignore", input: { value: bed.ignored.join(", ") } },
      confirm: "Ignore just these",
      isAlone: false,
    };
    const names = (text) => text.split(",").flatMap((name) => name.trim() || []);
    this.ignoring = new Question(channels, (text) => tune({ ignore: names(text) }), close);
    const note = element("p", {}, "The baselines are kept. A change holds until this stay ends.");
    if (!bed.sends_eeg) note.append(" This bed sends no EEG, so its near misses are not known.");
    this.root = element("div", { className: "questions" }, this.#warning, note);
    this.root.append(sensitivity.root, this.ignoring.root);
  }

  get hasUnsavedWork() {
    return this.ignoring.input.value !== this.bed.ignored.join(", ");
  }

  async refresh() {
    const now = this.latest(this.bed);
    const isSame = now.stay_id === this.bed.stay_id && now.tuning === this.bed.tuning;
    const seizing = now.is_seizing
      ? "A SEIZURE ALARM IS RUNNING. Ignoring its channels ends it."
      : "";
    setText(
      this.#warning,
      isSame ? seizing : "The bed has been changed. Close this, and look again.",
    );
    if (performance.now() - this.#previewedAt < PREVIEW_EVERY_MS) return;
    this.#preview = await get("tuning", { bed: this.bed.name });
    this.#previewedAt = performance.now();
    this.#showPreview();
  }

  #showPreview() {
    const level = this.#preview?.levels[this.level.value];
    setText(this.#summary, level ? summaryOf(this.#preview, level) : "");
    this.#changed.replaceChildren(...(level?.changed ?? []).map(itemOf));
    if (level?.more) this.#changed.append(element("li", {}, `and ${level.more} more`));
  }
}

export function tuning(...parts) {
  return new Tuning(...parts);
}
