// Draws hours of a bed's trends, with its alarms, marks and unwatched time.

import { clamp, element, freshContext, quantile, timeLabel, timeTicks } from "../../../eeg/dom.js";
import { watchGestures } from "../../../eeg/gestures.js";
import { colourOf, drawHertz, HERTZ_PX } from "../../../eeg/overview.js";
import { unpack } from "../../../eeg/signal.js";
import { COLOURS, gutterPx } from "../../../eeg/traces.js";

/** As in payloads/past.py. A range that is not given follows the values. */
const MEASURES = [["Amplitude"], ["Score", 0, 1], ["β"], ["λ"], ["Burden", 0, 1]];
const SPECTRA_SHARE = 0.46;
const BAR_PX = 12;
const FOOT_PX = 16;
const UNWATCHED = "#7b2fb5";

export class Trends {
  canvas = element("canvas", { className: "trends", ariaLabel: "Trends" });
  /** Where the traces are, on the bed's timeline. */
  hereS;
  #trends;
  #rows = [];
  #spectra = [];
  #events = [];
  #backdrop = document.createElement("canvas");

  /** `onPick` gets the time of a click. */
  constructor(onPick) {
    const tap = (x) => {
      if (!this.#trends) return;
      const [{ from_s: fromS, to_s: toS }, width] = [this.#trends, this.canvas.clientWidth];
      const share = clamp((x - gutterPx(width)) / (width - gutterPx(width)), 0, 1);
      onPick(fromS + share * (toS - fromS));
    };
    watchGestures(this.canvas, { tap, drag: () => {} });
    new ResizeObserver(() => this.#drawAll()).observe(this.canvas);
  }

  /** The times of `events` are on the timeline. Without `trends`, there are none yet. */
  async show(trends, events) {
    const rows = trends ? await unpack(trends) : [];
    const bands = (rows.length - MEASURES.length) / 2;
    const sides = [rows.slice(0, bands), rows.slice(bands, 2 * bands)];
    this.#spectra = trends ? imagesOf(sides.slice(0, trends.reels[0].has_sides ? 2 : 1)) : [];
    [this.#trends, this.#rows, this.#events] = [trends, rows.slice(2 * bands), events];
    this.#drawAll();
  }

  drawHere() {
    const { context, width, height } = freshContext(this.canvas);
    if (!width || !this.#backdrop.width) return;
    context.drawImage(this.#backdrop, 0, 0, width, height);
    if (!this.#trends || this.hereS === undefined) return;
    context.fillStyle = "#1e90ff";
    const x = clamp(this.#xOf(this.hereS), gutterPx(width), width - 1);
    context.fillRect(x - 1, 0, 2, height - FOOT_PX);
  }

  #xOf(timeS) {
    const [{ from_s: fromS, to_s: toS }, width] = [this.#trends, this.canvas.clientWidth];
    return gutterPx(width) + ((timeS - fromS) / (toS - fromS)) * (width - gutterPx(width));
  }

  #drawAll() {
    const { context, width, height } = freshContext(this.canvas);
    if (!width || !height) return;
    const frame = { context, width, left: gutterPx(width) };
    if (this.#trends) {
      const spectraPx = (height - BAR_PX - FOOT_PX) * SPECTRA_SHARE;
      const eachPx = (height - BAR_PX - FOOT_PX - spectraPx) / MEASURES.length;
      this.#drawSpectra(frame, spectraPx);
      MEASURES.forEach((measure, i) => {
        drawMeasure(frame, measure, this.#rows[i], BAR_PX + spectraPx + i * eachPx, eachPx);
      });
      this.#drawTimes(frame, height - FOOT_PX);
    } else {
      context.fillStyle = COLOURS.ink;
      context.fillText("No trends yet", frame.left, height / 2);
    }
    [this.#backdrop.width, this.#backdrop.height] = [this.canvas.width, this.canvas.height];
    this.#backdrop.getContext("2d").drawImage(this.canvas, 0, 0);
    this.drawHere();
  }

  #drawSpectra({ context, width, left }, roomPx) {
    const tall = roomPx / this.#spectra.length;
    this.#spectra.forEach((image, side) => {
      const top = BAR_PX + side * tall;
      context.drawImage(image, left, top, width - left, tall - 1);
      const name = this.#spectra.length > 1 ? ["Left", "Right"][side] : "All";
      label({ context, left: left - HERTZ_PX + 5 }, name, top + tall / 2);
      drawHertz(context, left, top, tall - 1, image.height);
    });
  }

  #drawTimes({ context, width, left }, floor) {
    const { from_s: fromS, to_s: toS, unwatched, reels } = this.#trends;
    const band = (startS, endS, colour, tint) => {
      if (endS < fromS) return;
      const from = clamp(this.#xOf(startS), left, width - 2);
      const wide = Math.max(this.#xOf(endS) - from, 2);
      context.fillStyle = colour;
      context.fillRect(from, 1, wide, BAR_PX - 2);
      context.fillStyle = colour + tint;
      context.fillRect(from, BAR_PX, wide, floor - BAR_PX);
    };
    for (const [startS, endS] of unwatched) band(startS, endS, UNWATCHED, "26");
    for (const each of this.#events) band(each.start_s, each.end_s, COLOURS[each.kind], "18");
    const clockS = reels[0].clock_s - reels[0].origin_s;
    context.fillStyle = COLOURS.gap;
    context.textAlign = "left";
    for (const timeS of timeTicks(fromS, toS, (width - left) / 76, clockS)) {
      const [x, time] = [this.#xOf(timeS), timeLabel(timeS, clockS)];
      const day = new Date(1000 * (clockS + timeS + 1)).toLocaleDateString([], {
        weekday: "short",
      });
      context.fillRect(x, floor, 1, 5);
      const text = toS - fromS > 6 * 3600 ? `${day} ${time.slice(0, 5)}` : time;
      if (x < width - 56) context.fillText(text, x + 3, floor + 9);
    }
  }
}

function label({ context, left }, text, y) {
  context.fillStyle = COLOURS.ink;
  context.textAlign = "right";
  context.fillText(text, left - 5, y, left - 7);
}

/** Both sides share one scale, so that they can be compared. Row `i` is that of `i + 1` Hz. */
function imagesOf(sides) {
  const tilted = sides.map((rows) =>
    rows.map((row, i) => row.map((level) => level + 10 * Math.log10(i + 1))),
  );
  const levels = tilted.flat().flatMap((row) => [...row]);
  const [low, high] = [0.05, 0.999].map((share) => quantile(levels, share));
  return tilted.map((rows) => {
    const [width, height] = [rows[0].length, rows.length];
    const image = new ImageData(width, height);
    rows.forEach((row, i) => {
      row.forEach((level, x) => {
        if (Number.isNaN(level)) return;
        const colour = colourOf((level - low) / Math.max(high - low, 20));
        image.data.set(colour, 4 * ((height - 1 - i) * width + x));
      });
    });
    const layer = element("canvas", { width, height });
    layer.getContext("2d").putImageData(image, 0, 0);
    return layer;
  });
}

function drawMeasure({ context, width, left }, [name, ...range], values, top, tall) {
  const [low, high] = range.length ? range : [0, 1].map((share) => quantile(values, share));
  label({ context, left }, name, top + tall / 2);
  context.fillStyle = COLOURS.grid;
  context.fillRect(left, Math.round(top + tall), width - left, 1);
  context.beginPath();
  values.forEach((value, i) => {
    if (Number.isNaN(value)) return;
    const y = top + tall - 2 - clamp((value - low) / (high - low || 1), 0, 1) * (tall - 4);
    const [from, to] = [i, i + 1].map((x) => left + (x / values.length) * (width - left));
    context[Number.isFinite(values[i - 1]) ? "lineTo" : "moveTo"](from, y);
    context.lineTo(to, y);
  });
  context.strokeStyle = "#1259a8";
  context.stroke();
  if (range.length || high === undefined) return;
  context.fillStyle = COLOURS.gap;
  context.textAlign = "left";
  const [least, most] = [low, high].map((value) => Number(value.toPrecision(2)));
  context.fillText(`${least} to ${most}`, left + 3, top + 7);
}
