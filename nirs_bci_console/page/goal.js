// The newest goal's progress or result: in full for the operator, in plain words for the participant.

import { element, rebuild } from "./dom.js";
import { phrase, plainTitle, title, word } from "./language.js";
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

const stateOf = (goal) => (Object.hasOwn(STATES, goal.state) ? goal.state : "unknown");

export const isNews = (goal) => Boolean(goal) && goal.age < STATES[stateOf(goal)][3];

export function operatorsGoalWords(goal) {
  const step = goal.steps > 1 && goal.state !== "succeeded" ? `Step ${goal.step} of ${goal.steps}.` : "";
  return [`${goal.title || plainTitle(goal.command)}: ${STATES[stateOf(goal)][1]}`, `${step} ${sentence(goal.detail)}`.trim()];
}

export function participantsGoalWords(goal) {
  const item = phrase(goal.title) || title(goal.command);
  return [word(`goal_${stateOf(goal)}`, { item }), goal.state === "failed" ? word(`failure_${goal.failure}`) : ""];
}

export function drawGoal(panel, goal, wordsOf) {
  panel.hidden = !goal;
  if (!goal) return;
  const [[symbol, , tone], [heading, detail]] = [STATES[stateOf(goal)], wordsOf(goal)];
  panel.className = `goal ${tone}`;
  rebuild(panel, [heading, detail], () => [element("b", {}, `${symbol} ${heading}`), element("span", {}, detail)]);
}
