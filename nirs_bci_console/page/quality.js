// A channel's quality, in a grade and in words that say what to do.

import { state } from "./state.js";
import { number } from "./words.js";

const GOOD_COUPLING = 0.7;
const LIGHT_FAULTS = {
  dark: "dark: part the hair, seat the optodes, or raise the gain",
  saturated: "saturated: lower the gain, and keep room light out",
  missing: "saturated, or no reading: lower the gain, and check the cable",
};

export const SYMBOLS = { good: "✓", weak: "!", bad: "✕", unknown: "?" };

// What is wrong with a channel, from the worst down.
const NO_SIGNAL = 0, UNUSABLE = 1, WEAK_PULSE = 2, MOVED = 3;

/** Unusable channels first, then by what is wrong, and then by the weakest pulse. */
export const worstFirst = (one, other) =>
  (one.grade !== "bad") - (other.grade !== "bad") || one.fault - other.fault || one.pulse - other.pulse;

export function qualityOf(channel) {
  const quality = state.quality;
  if (!quality) return { grade: "unknown", words: "no data" };
  const grade = quality.usable[channel] ? "weak" : "bad";
  const coupling = quality.coupling?.[channel];
  const level = state.light?.[channel];
  const hasNoSignal = quality.saturated?.[channel] || quality.flat?.[channel];
  // Rounded as it is shown, so that the list does not reshuffle with every flicker.
  const pulse = Number.isFinite(coupling) ? Math.floor(10 * coupling) / 10 : 1;
  const problem = (fault, words) => ({ grade, fault, pulse, words });
  if (hasNoSignal ? level : grade === "bad" && level === "dark") return problem(NO_SIGNAL, LIGHT_FAULTS[level]);
  if (quality.saturated?.[channel]) return problem(NO_SIGNAL, "light is missing or at the limit: check the optode and gain");
  if (quality.flat?.[channel]) return problem(NO_SIGNAL, "flat: check the cable and the optode");
  const isWeak = pulse < GOOD_COUPLING;
  if (quality.motion?.[channel] && !isWeak) return problem(MOVED, "moved just now");
  if (grade === "bad") return problem(UNUSABLE, `unusable${isWeak ? ` (coupling ${number(pulse, 1)})` : ""}: refit the optodes`);
  if (isWeak) return problem(WEAK_PULSE, `weak pulse (coupling ${number(pulse, 1)}): part the hair`);
  return { grade: "good", words: Number.isFinite(coupling) ? `good (coupling ${number(coupling, 2)})` : "good" };
}
