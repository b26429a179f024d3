// The newest goal's progress or result.

import { commandWords } from "./commands.js";
import { element, rebuild } from "./dom.js";
import { sentence } from "./words.js";

// Each state's symbol, words and tone, and the seconds for which the participant is told of it.
const STATES = {
  running: ["▶", "under way", "", Infinity],
  cancelling: ["◐", "stopping, not yet confirmed", "warn", Infinity],
  succeeded: ["✓", "done", "good", 15],
  cancelled: ["■", "stopped", "warn", 15],
  failed: ["✕", "failed", "bad", 60],
  unknown: ["?", "no longer reported", "bad", 60],
};

const lookOf = (goal) => (Object.hasOwn(STATES, goal.state) ? STATES[goal.state] : STATES.unknown);

export const isNews = (goal) => Boolean(goal) && goal.age < lookOf(goal)[3];

export function drawGoal(panel, goal) {
  panel.hidden = !goal;
  if (!goal) return;
  const [symbol, words, tone] = lookOf(goal);
  const heading = `${symbol} ${goal.title || commandWords(goal.command)[1]}: ${words}`;
  const step = goal.steps > 1 && goal.state !== "succeeded" ? `Step ${goal.step} of ${goal.steps}.` : "";
  const detail = `${step} ${sentence(goal.detail)}`.trim();
  panel.className = `goal ${tone}`;
  rebuild(panel, [heading, detail], () => [element("b", {}, heading), element("span", {}, detail)]);
}
