// Keeps the browser from putting the page to sleep, and notices when it has done so all the same.

import { timeOf } from "../../../web/static/words.js";

const ASLEEP_MS = 10_000;
const ADVICE = "Keep it in sight, or tell the browser to keep this site active";

export class Awake {
  #holdsLock = false;
  #screen;
  #wasFrozen = false;
  #ranAt = Date.now();
  #slept = document.wasDiscarded ? "The browser unloaded this page, so it could not ring" : "";

  constructor() {
    // Chrome and Edge do not freeze a hidden tab that holds a lock.
    const hold = () => {
      this.#holdsLock = true;
      return new Promise(() => {});
    };
    navigator.locks?.request("seizmon is watching", { mode: "shared" }, hold).catch(() => {});
    for (const type of ["visibilitychange", "click"]) {
      document.addEventListener(type, () => this.#keepScreenOn());
    }
    this.#keepScreenOn();
    document.addEventListener("freeze", () => {
      this.#wasFrozen = true;
      document.title = "ASLEEP, so no alarm is shown · seizmon";
    });
  }

  /** What the person must be told, until they dismiss it. */
  get warning() {
    return this.#slept && `${this.#slept}. ${ADVICE}. Tap to dismiss`;
  }

  get caution() {
    return this.#holdsLock
      ? "A hidden page may still be put to sleep."
      : "This browser cannot be asked to keep a hidden page awake.";
  }

  /** Call it several times a second. */
  tick() {
    const [from, to] = [this.#ranAt / 1000, Date.now() / 1000];
    if (this.#wasFrozen || Date.now() - this.#ranAt > ASLEEP_MS) {
      this.#slept = `This page slept from ${timeOf(from)} to ${timeOf(to)}, and could not ring`;
    }
    [this.#ranAt, this.#wasFrozen] = [Date.now(), false];
  }

  dismiss() {
    this.#slept = "";
  }

  /** A phone that locks its screen stops the page. */
  async #keepScreenOn() {
    if (document.hidden || this.#screen?.released === false) return;
    this.#screen = await navigator.wakeLock?.request().catch(() => undefined);
  }
}
