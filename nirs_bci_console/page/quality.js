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

export function qualityOf(channel) {
  const quality = state.quality;
  if (!quality) return { grade: "unknown", words: "no data" };
  const grade = quality.usable[channel] ? "weak" : "bad";
  const coupling = quality.coupling?.[channel];
  const level = state.light?.[channel];
  const hasNoSignal = quality.saturated?.[channel] || quality.flat?.[channel];
  if (hasNoSignal ? level : grade === "bad" && level === "dark") return { grade, words: LIGHT_FAULTS[level] };
  if (quality.saturated?.[channel]) return { grade, words: "light is missing or at the limit: check the optode and gain" };
  if (quality.flat?.[channel]) return { grade, words: "flat: check the cable and the optode" };
  if (quality.motion?.[channel]) return { grade, words: "moved just now" };
  if (grade === "bad") return { grade, words: "unusable: refit the optodes" };
  if (Number.isFinite(coupling) && coupling < GOOD_COUPLING) {
    return { grade, words: `weak pulse (coupling ${number(Math.floor(10 * coupling) / 10, 1)}): part the hair` };
  }
  return { grade: "good", words: Number.isFinite(coupling) ? `good (coupling ${number(coupling, 2)})` : "good" };
}
