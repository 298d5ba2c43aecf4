// How the page words what the station sends.

import { VERDICTS } from "../../eeg/verdict.js";

export function verdictOf(verdict) {
  return VERDICTS[verdict] ?? "Withdrawn";
}

/** To follow another sentence. */
export function surenessOf({ word, meaning }) {
  return word ? `. The evidence is ${word}. ${meaning.replace(/\.$/, "")}` : "";
}

export function kindOf(alarm) {
  return alarm.kind.replaceAll("_", " ").toUpperCase();
}

/** With the date, unless that is today's. */
export function timeOf(when) {
  const date = new Date(typeof when === "number" ? 1000 * when : when);
  const isToday = date.toDateString() === new Date().toDateString();
  const zone = isNearChangeOfTime(date) && { timeZoneName: "short" };
  return date[isToday ? "toLocaleTimeString" : "toLocaleString"]([], { hourCycle: "h23", ...zone });
}

/** When summer time ends, an hour comes twice. */
function isNearChangeOfTime(date) {
  const offsetAfter = (hours) => new Date(date.getTime() + 3_600_000 * hours).getTimezoneOffset();
  return offsetAfter(-1) !== offsetAfter(1);
}

export function patientOf({ patient }) {
  return patient ? `patient ${patient}` : "unknown patient";
}

export function lengthOf(seconds) {
  const whole = Math.round(seconds);
  return whole < 60 ? `${whole} s` : `${Math.floor(whole / 60)} min ${whole % 60} s`;
}

/** A bare number before a word would read as a count. */
export function bedOf({ label }) {
  return /^\d/.test(label) ? `Bed ${label}` : label;
}
