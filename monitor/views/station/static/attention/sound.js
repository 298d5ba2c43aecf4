// Rings at once for each new cause, and again while any stays unanswered.

const RING_EVERY_MS = 4000;
const PAUSE_MS = 120_000;
const URGENT_HZ = [988, 988, 988, 0, 1319, 1319];
const OTHER_HZ = [659, 523, 659];
const BEEP_S = 0.17;

export class Sound {
  #audio = new AudioContext();
  #causes = new Set();
  #nextAt = 0;
  #pausedUntil = 0;

  constructor() {
    for (const type of ["click", "keydown", "touchend"]) {
      document.addEventListener(type, () => this.#allow(), { capture: true });
    }
  }

  /** Browsers stay silent until someone has touched the page, and may fall silent again. */
  get isAllowed() {
    return this.#audio.state === "running";
  }

  get pauseLeftS() {
    return Math.max(Math.ceil((this.#pausedUntil - performance.now()) / 1000), 0);
  }

  /** A pause covers only the causes present when it began: a new one ends it. */
  togglePause() {
    this.#pausedUntil = this.pauseLeftS ? 0 : performance.now() + PAUSE_MS;
  }

  update(causes, isUrgent) {
    if (causes.some((cause) => !this.#causes.has(cause))) this.#nextAt = this.#pausedUntil = 0;
    this.#causes = new Set(causes);
    const isDue = performance.now() >= Math.max(this.#nextAt, this.#pausedUntil);
    if (causes.length && isDue && this.isAllowed) {
      this.#nextAt = performance.now() + RING_EVERY_MS;
      this.ring(isUrgent);
    }
  }

  ring(isUrgent) {
    (isUrgent ? URGENT_HZ : OTHER_HZ).forEach((frequency, place) => {
      if (!frequency) return;
      const at = this.#audio.currentTime + place * BEEP_S;
      const tone = new OscillatorNode(this.#audio, { type: "triangle", frequency });
      const volume = new GainNode(this.#audio, { gain: 0 });
      volume.gain.setTargetAtTime(0.8, at, 0.005).setTargetAtTime(0, at + 0.7 * BEEP_S, 0.01);
      tone.connect(volume).connect(this.#audio.destination);
      tone.start(at);
      tone.stop(at + BEEP_S);
    });
  }

  #allow() {
    // Otherwise an iPhone's ring switch mutes the page.
    if (navigator.audioSession) navigator.audioSession.type = "playback";
    this.#audio.resume();
  }
}
