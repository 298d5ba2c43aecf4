// The past alarms of one bed, with how often they were right.

import { button, element } from "../../../eeg/dom.js";
import { keyed, renew } from "../../../web/static/renew.js";
import { get } from "../../../web/static/requests.js";
import {
  bedOf,
  kindOf,
  lengthOf,
  patientOf,
  timeOf,
  verdictOf,
} from "../../../web/static/words.js";

const COUNTS = {
  seizure: "Found",
  missed: "Missed",
  not_seizure: "False",
  unsure: "Unsure",
  unjudged: "Unjudged",
};

/** On a phone, each cell's name places it. */
function row(cells, tag = "td", names = []) {
  const cell = (content, i) =>
    element(tag, { className: names[i]?.split(" ")[0].toLowerCase() ?? "" }, content);
  return element("tr", {}, ...cells.map(cell));
}

function table(headings, rows) {
  return keyed(element("table", {}, row(headings, "th"), ...rows), ...headings);
}

function hours(counts) {
  return ((counts.watched_s ?? 0) / 3600).toFixed(1);
}

function totalsOf({ total, false_per_day: rate }) {
  const seizures = `Seizures: ${total.seizure ?? 0} found, ${total.missed ?? 0} missed`;
  const counted = `${total.not_seizure ?? 0} in ${hours(total)} watched hours`;
  const unjudged = total.unjudged ? `, and ${total.unjudged} still to be judged` : "";
  const perDay = total.watched_s >= 3600 ? rate.toFixed(1) : "too early to say";
  const span = `over ${total.days} days`;
  return `${seizures}. False alarms per day: ${perDay} (${counted} ${span}${unjudged})`;
}

const PATIENT = { Patient: (alarm) => alarm.patient || alarm.person || "unknown" };

export class BedHistory {
  title = element("h2");
  root = element("div", { className: "history" });
  skip = 0;
  isEarlier = false;

  /** `review` opens one alarm of a bed, and `nearMisses` the queue of one stay. */
  constructor(bed, review, nearMisses) {
    [this.bed, this.review, this.nearMisses] = [bed, review, nearMisses];
  }

  /** A button that changes which alarms are asked for. */
  turner(text, choice) {
    const turn = () => Object.assign(this, choice);
    return keyed(button(text, turn), text);
  }

  /** `extra` has further columns, as a function of an alarm for each heading. */
  listOf({ alarms, has_more: hasMore }, extra) {
    const columns = {
      Raised: (alarm) =>
        button(timeOf(alarm.raised_at), () => this.review(alarm.bed, alarm.alarm_id)),
      ...extra,
      Alarm: kindOf,
      Evidence: (alarm) => alarm.word ?? "",
      Length: ({ raised_s: from, ended_s: to }) =>
        from !== null && to > from ? lengthOf(to - from) : "",
      "Answered by": (alarm) => alarm.acknowledged_by ?? "",
      Verdict: ({ verdict, reviewer }) => (verdict ? `${verdictOf(verdict)}, by ${reviewer}` : ""),
      Message: (alarm) => alarm.message,
    };
    const cellsOf = (alarm) => Object.values(columns).map((cell) => cell(alarm));
    const rows = alarms.map((alarm) =>
      keyed(
        Object.assign(row(cellsOf(alarm), "td", Object.keys(columns)), { className: "listed" }),
        alarm.bed,
        alarm.alarm_id,
      ),
    );
    const turn = (text, skip) => this.turner(text, { skip });
    return [
      rows.length ? table(Object.keys(columns), rows) : element("p", {}, "There is none."),
      ...(this.skip ? [turn("Newest", 0)] : []),
      ...(hasMore ? [turn("Older", this.skip + alarms.length)] : []),
    ];
  }

  async refresh() {
    const { bed, skip, isEarlier } = this;
    const history = await get("history", { bed, skip, ...(isEarlier && { earlier: 1 }) });
    const since = history.since === null ? "" : `, since ${timeOf(history.since)}`;
    const present = (history.empty ? "the empty bed" : patientOf(history)) + since;
    this.title.textContent = `${bedOf(history)}: history of ${isEarlier ? "earlier patients" : present}`;
    const days = history.days.map((day) =>
      row([day.day, hours(day), ...Object.keys(COUNTS).map((key) => day[key] ?? 0)]),
    );
    const others = isEarlier ? "The present patient" : "Earlier patients";
    const counts = [
      element("h3", {}, totalsOf(history)),
      keyed(
        button(`Near misses (${history.near_misses})`, () => this.nearMisses(bed, history.stay)),
        "near",
      ),
      table(["Day", "Hours", ...Object.values(COUNTS)], days),
    ];
    renew(this.root, [
      ...(isEarlier ? [] : counts),
      ...this.listOf(history, isEarlier ? PATIENT : {}),
      ...(history.has_earlier || isEarlier
        ? [this.turner(others, { isEarlier: !isEarlier, skip: 0 })]
        : []),
    ]);
  }
}
