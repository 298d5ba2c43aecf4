// What the server has: the entries, each patient's recordings and score, and blocks of EEG.
// A night is a recording, or several files that were joined. Times are those of the night.

import { clockTime, timeLabel } from "../../eeg/dom.js";
import { get } from "../../web/static/requests.js";

const [KEPT_BLOCKS, KEPT_MONTAGES] = [40, 4];

/** Keeps the latest answers, and forgets one that fails. */
class Answers {
  #kept = new Map();

  constructor(path, most) {
    [this.path, this.most] = [path, most];
  }

  get(query) {
    const key = JSON.stringify(query);
    const answer = this.#kept.get(key) ?? get(this.path, query);
    answer.catch(() => this.#kept.delete(key));
    this.#kept.delete(key);
    this.#kept.set(key, answer);
    if (this.#kept.size > this.most) this.#kept.delete(this.#kept.keys().next().value);
    return answer;
  }
}

export function fileAt(night, timeS) {
  return night.files.findLast((file) => file.span_s[0] <= timeS) ?? night.files[0];
}

/** By the recording's own clock, if it has one. */
export function momentOf(night, timeS) {
  const file = fileAt(night, timeS);
  if (!night.began)
    return `${clockTime(timeS - file.span_s[0])} into ${file.name.split("/").at(-1)}`;
  const day = new Date(1000 * (night.clock_s + timeS)).toLocaleDateString("sv"); // as 2026-01-02
  return `${day} ${timeLabel(timeS, night.clock_s)}`;
}

function nightOf(night) {
  const clock_s = night.began ? Date.parse(night.began) / 1000 : undefined;
  const made = {
    ...night,
    clock_s,
    id: night.files[0].id,
    end_s: night.files.at(-1).span_s[1],
  };
  const entryOf = (entry) => ({
    ...entry,
    night: made,
    id: `${entry.recording} ${entry.key}`,
    when: momentOf(made, entry.raised_s ?? entry.span_s[0]),
    whose: night.patient,
    stay: night.stay,
    rank: entry.confidence ?? -1, // a mark that the score passed over comes last
  });
  made.entries = night.files.flatMap((file) => file.entries.map(entryOf));
  return made;
}

export class Archive {
  nights = [];
  /** It changes with each analysis, and when the recordings have been found again. */
  edition;

  async list() {
    const { nights, problems, edition } = await get("queue");
    if (edition !== this.edition) {
      this.edition = edition;
      this.montages = new Answers("montage", KEPT_MONTAGES);
      this.blocks = new Answers("eeg", KEPT_BLOCKS);
      this.scores = new Answers("score", 2);
    }
    const inOrder = (a, b) =>
      a.stay.localeCompare(b.stay) || (a.began ?? "~").localeCompare(b.began ?? "~");
    this.nights = nights.map(nightOf).sort(inOrder);
    return { entries: this.nights.flatMap((night) => night.entries), problems };
  }

  stayOf(night) {
    return this.nights.filter(({ stay }) => stay === night.stay);
  }

  montageOf(night, timeS) {
    return this.montages.get({ recording: fileAt(night, timeS).id });
  }

  scoresOf(night) {
    return this.scores.get({ recording: this.stayOf(night)[0].id });
  }

  /** Those between two times, as the viewer takes them. */
  partsOf(night, blockS, fromS, toS) {
    const parts = [];
    const last = Math.min(toS, night.end_s - 1e-6) / blockS;
    for (let number = Math.max(Math.floor(fromS / blockS), 0); number <= last; number++) {
      const [from_s, to_s] = [number * blockS, (number + 1) * blockS];
      const load = () => this.blocks.get({ recording: night.id, from_s, to_s });
      parts.push({ key: number, start_s: from_s, end_s: to_s, load });
    }
    return parts;
  }
}
