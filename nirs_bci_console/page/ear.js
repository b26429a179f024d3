// The participant's view by ear: whatever changes on the screen is spoken in the private voice.

import { presented } from "./connection.js";
import { participantsGoalWords } from "./goal.js";
import { word } from "./language.js";
import { callWords, presentedCue, scene, shownGoal } from "./participant.js";
import { effortWords, isPicked, itemTask, itemTitle, pickWords, subject } from "./selection.js";
import { hasVoice, isHeard, isSilent, speak } from "./speech.js";
import { state } from "./state.js";

const TRIAL_PERIOD_MS = 3000;

const told = new Map();
let triedAt = -Infinity;

const joined = (...parts) => parts.flat().filter(Boolean).map((part) => (/\p{P}$/u.test(part) ? part : `${part}.`)).join(" ");

/** Speak `text` unless it is what was last told of `slot`. */
function tell(slot, text, { occasion = text, ...options } = {}) {
  if (told.get(slot) !== occasion) speak(text, { slot, ...options });
  told.set(slot, occasion);
}

function tellCue(text, options) {
  const due = presentedCue();
  if (due) tell("cue", text, { occasion: due.cue, onStart: () => presented(due), ...options });
}

function tellOffer(offer) {
  const isSoft = offer.state === "asleep";
  tell("pick", offer.choice ? joined(pickWords(offer)) : "");
  // A menu's name was spoken with its pick, and on its own would sound like a cue.
  const topic = offer.wanted || isSoft || state.dialogue?.question ? subject(offer) : "";
  if (!isPicked(offer)) tell("subject", topic, { isSoft, occasion: `${topic} ${state.participant.question}` });
  if (offer.items.length && offer.state !== "over") tell("effort", joined(effortWords(offer, true)), { isSoft });
  tellCue(offer.items.filter(({ lit }) => lit).map((item) => [itemTitle(item.command), itemTask(offer, item)]).flat().filter(Boolean).join(", "), { isSoft });
}

export function narrate(isByEar) {
  if (!isByEar || !hasVoice()) return told.clear();
  // The page counts as a display only once speech has really begun.
  if (!isHeard() && isSilent() && performance.now() - triedAt > TRIAL_PERIOD_MS) {
    triedAt = performance.now();
    told.clear();
    speak(word("by_ear"));
  }
  const { offer, task, sum, above, middle } = scene(true);
  if (task) tellCue(task);
  tell("sum", task && sum?.replaceAll("+", word("plus")).replaceAll("×", word("times")));
  const isOver = state.participant.mode === "rest" || offer?.state === "over";
  tell("scene", isOver ? word("rest") : offer || task ? "" : joined(middle, above));
  if (offer) tellOffer(offer);
  tell("goal", shownGoal() ? joined(participantsGoalWords(shownGoal())) : "");
  tell("call", callWords());
}
