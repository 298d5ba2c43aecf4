// Samples: unpacking them, keeping those near the page, and filtering them for the eye.

const MISSING = -32768;
const KEPT_VALUES = 30e6;
const RETRY_MS = 2000;
const MAINS_HZ = [50, 60];
const NOTCH_Q = 12;

/** The inverse of `pack` in eeg/packing.py: an array for each channel. */
export async function unpack({ samples, length, offsets, steps }) {
  const text = atob(samples);
  const packed = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) packed[i] = text.charCodeAt(i);
  const inflating = new Response(packed).body.pipeThrough(new DecompressionStream("deflate"));
  const planes = new Uint8Array(await new Response(inflating).arrayBuffer());
  const high = planes.length / 2;
  return offsets.map((offset, channel) => {
    const row = new Float32Array(length);
    for (let i = 0, at = channel * length, count = 0; i < length; i++, at++) {
      count = ((count + planes[at] + (planes[high + at] << 8) - 128) << 16) >> 16;
      row[i] = count === MISSING ? Number.NaN : offset + count * steps[channel];
    }
    return row;
  });
}

/** How much signal the filters need before a page. */
function settlingS(highPassHz) {
  return Math.max(2, 0.8 / highPassHz);
}

const keyOf = (part) => part.key ?? part;

/**
 * Parts of a recording. Each has start_s, end_s, and a `load` that promises its packed form. One
 * that is made anew each time also has a `key`.
 */
export class Signal {
  parts = [];
  /** Called with the error of a part that did not load. It is asked for again. */
  onFailure = () => {};
  #loaded = new Map();
  #loading = new Set();

  constructor(montage, onLoad) {
    this.montage = montage;
    this.onLoad = onLoad;
  }

  /** Starts loading a stretch, and says whether all of it is here. */
  prepare(fromS, toS, highPassHz) {
    const wanted = this.#partsIn(fromS - settlingS(highPassHz), toS);
    for (const part of wanted) {
      const rows = this.#loaded.get(keyOf(part));
      if (rows) {
        this.#loaded.delete(keyOf(part)); // so that the least recently used comes first
        this.#loaded.set(keyOf(part), rows);
      } else if (!this.#loading.has(keyOf(part))) {
        this.#load(part);
      }
    }
    return wanted.every((part) => this.#loaded.has(keyOf(part)));
  }

  /** A function that gives a channel, or its difference from another, in the montage's unit. */
  reader(fromS, toS, { notch, average, highPassHz, lowPassHz }) {
    const { rate_hz: rate, factors } = this.montage;
    const settling = Math.round(settlingS(highPassHz) * rate);
    const first = Math.floor(fromS * rate) - settling;
    const length = Math.ceil(toS * rate) - first + 1;
    const parts = this.#partsIn(first / rate, toS).filter((part) => this.#loaded.has(keyOf(part)));
    const raw = (channel) => {
      const row = new Float32Array(length).fill(Number.NaN);
      for (const part of parts) {
        const at = Math.round(part.start_s * rate) - first;
        const within = [Math.max(-at, 0), Math.max(length - at, 0)];
        const piece = this.#loaded.get(keyOf(part))[channel].subarray(...within);
        if (piece.length) row.set(piece, Math.max(at, 0));
      }
      for (let i = 0; i < length; i++) row[i] *= factors[channel];
      return row;
    };
    // Offsets go first, or a channel that drops out would make the average jump.
    const level = (channel) => removeDrift(raw(channel), highPassHz / rate);
    const all = average ? factors.map((_, channel) => level(channel)) : undefined;
    const mean = all && meanOf(all);
    const read = (channel, less) => {
      const row = all?.[channel].slice() ?? level(channel);
      const reference = less === undefined ? mean : level(less);
      if (reference) for (let i = 0; i < length; i++) row[i] -= reference[i];
      for (const hertz of notch ? MAINS_HZ : []) {
        if (hertz < rate / 2) removeTone(row, hertz / rate);
      }
      if (lowPassHz && lowPassHz < rate / 2) removeAbove(row, lowPassHz / rate);
      return row.subarray(settling);
    };
    return { read, firstS: (first + settling) / rate, rate };
  }

  /** The stretches that no part covers. */
  absences(fromS, toS) {
    const found = [];
    let covered = fromS;
    for (const part of [...this.#partsIn(fromS, toS), { start_s: toS, end_s: toS }]) {
      if (part.start_s > covered + 0.01) found.push([covered, part.start_s]);
      covered = Math.max(covered, part.end_s);
    }
    return found;
  }

  /** Loads a part before it is shown, so that live traces do not flicker. */
  async preload(part) {
    this.#loaded.set(keyOf(part), await unpack(await part.load()));
  }

  forget(part) {
    this.#loaded.delete(part);
  }

  #partsIn(fromS, toS) {
    if (typeof this.parts === "function") return this.parts(fromS, toS);
    return this.parts.filter((part) => part.end_s > fromS && part.start_s <= toS);
  }

  async #load(part) {
    this.#loading.add(keyOf(part));
    try {
      await this.preload(part);
    } catch (error) {
      this.onFailure(error);
      // The viewer goes on saying that it is loading, and asks again.
      await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
    }
    this.#loading.delete(keyOf(part));
    let values = 0;
    for (const [older, rows] of [...this.#loaded].reverse()) {
      values += rows.length * rows[0].length;
      if (values > KEPT_VALUES) this.#loaded.delete(older);
    }
    this.onLoad();
  }
}

/** A first-order high-pass, as on a clinical review station. It starts afresh after a gap. */
function removeDrift(row, cyclesPerSample) {
  const pull = 1 - Math.exp(-2 * Math.PI * cyclesPerSample);
  for (let i = 0, level = Number.NaN; i < row.length; i++) {
    level = Number.isNaN(level) ? row[i] : level + pull * (row[i] - level);
    row[i] -= level;
  }
  return row;
}

/** Of the channels that have a sample at each time. */
function meanOf(rows) {
  const [sums, counts] = [0, 0].map(() => new Float32Array(rows[0].length));
  for (const row of rows) {
    for (let i = 0; i < row.length; i++) {
      if (Number.isNaN(row[i])) continue;
      sums[i] += row[i];
      counts[i]++;
    }
  }
  return sums.map((sum, i) => sum / counts[i]);
}

function removeTone(row, cyclesPerSample) {
  const angle = 2 * Math.PI * cyclesPerSample;
  const gain = 1 / (1 + Math.tan(angle / (2 * NOTCH_Q)));
  const turn = -2 * gain * Math.cos(angle);
  applyBiquad(row, [gain, turn, gain], [turn, 2 * gain - 1]);
}

/** A second-order Butterworth low-pass. */
function removeAbove(row, cyclesPerSample) {
  const k = Math.tan(Math.PI * cyclesPerSample);
  const scale = 1 / (1 + Math.SQRT2 * k + k * k);
  const gain = k * k * scale;
  const feedback = [2 * (k * k - 1) * scale, (1 - Math.SQRT2 * k + k * k) * scale];
  applyBiquad(row, [gain, 2 * gain, gain], feedback);
}

function applyBiquad(row, [b0, b1, b2], [a1, a2]) {
  for (let i = 0, near = 0, far = 0; i < row.length; i++) {
    const value = row[i];
    if (Number.isNaN(value)) {
      near = far = 0;
      continue;
    }
    const result = b0 * value + near;
    near = b1 * value - a1 * result + far;
    far = b2 * value - a2 * result;
    row[i] = result;
  }
}
