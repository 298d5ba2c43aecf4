// One reel of a bed's EEG in the viewer: stored blocks on demand, and the live end piece by piece.

import { Viewer } from "../../../eeg/viewer.js";

const LIVE_S = 70; // more than the longest page
const SLACK = 1e-4;
const NO_BYTES = "eJwDAAAAAAE=";

export class Reel {
  #blocks = new Map();
  #clocks = new Map();
  #pieces = [];
  #isLive = false;

  /** `ask` gets a view from the bed. Gives nothing if the bed has no EEG of that moment. */
  static async open(facts, timeS, ask) {
    const from_s = Math.floor(timeS / facts.block_s) * facts.block_s;
    const view = await ask({ reel: facts.id, from_s, montage: 1 });
    return view.montage && new Reel(facts, view.montage, ask);
  }

  constructor(facts, montage, ask) {
    [this.facts, this.ask] = [facts, ask];
    this.viewer = new Viewer(montage, { hasOverview: false });
  }

  /** Takes what the bed now says of this reel. */
  update(facts, isLive) {
    [this.facts, this.#isLive] = [facts, isLive];
    const openS = this.#blockOf(facts.last_s) * facts.block_s;
    const isCurrent = isLive && this.#pieces.at(-1)?.end_s > openS - 2 * facts.block_s;
    const oldest = isCurrent ? this.#blockOf(facts.last_s - LIVE_S) : Number.POSITIVE_INFINITY;
    while (this.#pieces.length && this.#blockOf(this.#pieces[0].start_s) < oldest) {
      this.viewer.signal.forget(this.#pieces.shift());
    }
  }

  /** Fetches what is new, and gives the bed's last view. */
  async catchUp() {
    for (let tries = 3; ; tries--) {
      const view = await this.ask({ reel: this.facts.id, from_s: this.#endS });
      if (!view.eeg) return view;
      const { start_s, length, rate_hz: rate } = view.eeg;
      const piece = { start_s, end_s: start_s + length / rate, load: async () => view.eeg };
      await this.viewer.signal.preload(piece);
      this.#pieces.push(piece);
      this.#clocks.set(this.#blockOf(start_s), view.reel.clock_s);
      const missingS = view.reel.last_s - piece.end_s;
      if (missingS < 0.01 || !tries) return { ...view, behind_s: view.behind_s + missingS };
    }
  }

  show(events) {
    const { first_s: firstS, block_s: blockS, clock_s: clockS } = this.facts;
    const parts = [];
    const storedToS = this.#pieces[0]?.start_s ?? this.#endS;
    for (let number = this.#blockOf(firstS); number + SLACK < storedToS / blockS; number++) {
      parts.push(this.#block(number));
    }
    this.viewer.show({
      from_s: firstS,
      to_s: this.#endS,
      parts: parts.concat(this.#pieces),
      absent: "No EEG",
      events,
      clockAt: (timeS) => this.#clocks.get(this.#blockOf(timeS)) ?? clockS,
    });
  }

  /** The open block of a live reel is still growing, so it comes only as pieces. */
  get #endS() {
    const { last_s: lastS, block_s: blockS } = this.facts;
    return this.#isLive ? (this.#pieces.at(-1)?.end_s ?? this.#blockOf(lastS) * blockS) : lastS;
  }

  #blockOf(timeS) {
    return Math.floor(timeS / this.facts.block_s + SLACK);
  }

  #block(number) {
    if (!this.#blocks.has(number)) {
      const [start_s, end_s] = [number, number + 1].map((each) => each * this.facts.block_s);
      const load = async () => {
        const { eeg, reel, problem } = await this.ask({ reel: this.facts.id, from_s: start_s });
        if (problem && !reel) throw new Error(problem);
        if (eeg) this.#clocks.set(number, reel.clock_s);
        return eeg ?? { samples: NO_BYTES, length: 0, offsets: this.viewer.montage.factors };
      };
      this.#blocks.set(number, { start_s, end_s, load });
    }
    return this.#blocks.get(number);
  }
}
