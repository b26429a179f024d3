// Drawing on a canvas: axes, and lanes of lines over recent time.

import { cues, state } from "./state.js";
import { brief } from "./words.js";

const TIME_STEPS = [1, 3, 15, 60];

const style = getComputedStyle(document.body);
export const colour = (name) => style.getPropertyValue(`--${name}`);

/** A cleared context in CSS pixels, sharp on any screen. */
export function surface(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  const [wide, high] = [width, height].map((size) => Math.round(size * devicePixelRatio));
  if (canvas.width !== wide || canvas.height !== high) Object.assign(canvas, { width: wide, height: high });
  const pen = canvas.getContext("2d");
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.clearRect(0, 0, width, height);
  return { pen, width, height };
}

export function write(pen, text, x, y, { align = "center", ink = "muted", bold = false, upright = false, halo = false } = {}) {
  pen.save();
  pen.translate(x, y);
  if (upright) pen.rotate(-Math.PI / 2);
  Object.assign(pen, { textAlign: align, textBaseline: "middle", fillStyle: colour(ink) });
  pen.font = `${bold ? "bold " : ""}12px ${style.fontFamily}`;
  if (halo) {
    Object.assign(pen, { strokeStyle: colour("ground"), lineWidth: 4, lineJoin: "round" });
    pen.setLineDash([]);
    pen.strokeText(text, 0, 0);
  }
  pen.fillText(text, 0, 0);
  pen.restore();
}

/** A point that is null breaks the line. */
export function stroke(pen, points, { ink = "rule", width = 1, dash = [] } = {}) {
  Object.assign(pen, { strokeStyle: colour(ink), lineWidth: width, lineJoin: "bevel" });
  pen.setLineDash(dash);
  pen.beginPath();
  points.forEach((point, index) => point && (points[index - 1] ? pen.lineTo(...point) : pen.moveTo(...point)));
  pen.stroke();
}

/** The smallest of 1, 2, 5, 10 ... that is at least `value`. */
export function roundUp(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return power * ([1, 2, 5].find((step) => step * power >= value) ?? 10);
}

export function ticks(low, high, step) {
  const first = Math.ceil(low / step - 1e-9);
  return Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 }, (_, index) => (first + index) * step);
}

/** The `low`, `high` and `ticks` of a lane that holds `values` and 0, and is one of `lanes`. */
export function scaleFor(values, lanes) {
  const known = [0, ...values.filter(Number.isFinite)];
  const [least, most] = [Math.min(...known), Math.max(...known)];
  const step = roundUp((most - least || 1) / (lanes > 1 ? 3 : 6));
  const low = Math.floor(least / step) * step;
  const high = Math.max(low + step, Math.ceil(most / step) * step);
  return { low, high, ticks: lanes > 2 ? [low, high] : ticks(low, high, step) };
}

/**
 * A lane is {name, low, high, ticks, lines, spans}. A line is {points: [[time, value]], ...style},
 * broken where points are more than `gap` seconds apart. A span [start, end] is a bar on the floor.
 */
export function drawLanes(canvas, lanes, { seconds, gap, unit, empty }) {
  const { pen, width, height } = surface(canvas);
  if (!lanes.length) return write(pen, empty, width / 2, height / 2);
  const box = { left: 62, right: width - 10, top: 18, bottom: height - 36 };
  const x = (time) => box.right - Math.min(seconds, Math.max(0, state.now - time)) * ((box.right - box.left) / seconds);

  for (const { label, onset, end } of cues()) {
    pen.fillStyle = colour("cue");
    pen.fillRect(x(onset), 0, x(end) - x(onset), box.bottom);
    const look = end > state.now ? { align: "right", at: box.right } : { align: "left", at: x(onset) + 4 };
    if (x(end) - x(onset) > 30) write(pen, label, look.at, 9, { align: look.align, ink: "cue-ink" });
  }
  for (const ago of ticks(0, seconds, TIME_STEPS.find((step) => seconds <= 8 * step))) {
    const at = x(state.now - ago);
    stroke(pen, [[at, box.bottom], [at, box.bottom + 4]], { ink: "muted" });
    write(pen, brief(-ago), at, box.bottom + 13);
  }
  write(pen, "Time from now (s)", (box.left + box.right) / 2, height - 7);
  write(pen, unit, 8, (box.top + box.bottom) / 2, { upright: true });

  const laneHeight = (box.bottom - box.top) / lanes.length;
  lanes.forEach((lane, index) => {
    const [top, floor] = [box.top + index * laneHeight, box.top + (index + 1) * laneHeight];
    const [ceiling, ground] = [top + (lane.name ? 19 : 11), floor - 9];
    const y = (value) => ground - ((value - lane.low) / (lane.high - lane.low)) * (ground - ceiling);
    for (const value of lane.ticks) {
      stroke(pen, [[box.left - 4, y(value)], [box.left, y(value)]], { ink: "muted" });
      write(pen, brief(value), box.left - 7, y(value), { align: "right" });
    }
    stroke(pen, [[box.left, y(lane.low)], [box.left, y(lane.high)]], { ink: "muted" });
    stroke(pen, [[box.left, floor], [box.right, floor]]);
    for (const { points, whole, ...look } of lane.lines) {
      const placed = points.flatMap(([time, value], at) => {
        const point = Number.isFinite(value) ? [x(time), y(value)] : null;
        return !whole && time - points[at - 1]?.[0] > gap ? [null, point] : [point];
      });
      stroke(pen, placed, look);
    }
    pen.fillStyle = colour("ink");
    for (const [start, end] of lane.spans ?? []) pen.fillRect(x(start), floor - 6, Math.max(2, x(end) - x(start)), 6);
    if (lane.name) write(pen, lane.name, box.left + 8, top + 10, { align: "left", ink: "ink", bold: true });
  });
}
