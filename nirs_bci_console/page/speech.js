// Sound: a private voice for the participant's cues, a public one for what they say, and a chime.

import { patience } from "./connection.js";
import { state } from "./state.js";

const synthesis = window.speechSynthesis;
const waiting = [];
let speaking = null;
let hasSpoken = false; // The last utterance really began.
let audio = null;
let found = {}; // A speech program may list thousands of voices, so they are searched once.

synthesis?.addEventListener("voiceschanged", () => (found = {}));

/** Those of the language, the closest first. A voice that is not local would send the words to its maker. */
function voices() {
  const code = state.setup?.language.code.toLowerCase() ?? "";
  if (found.code === code) return found.voices;
  const tag = (voice) => voice.lang.toLowerCase().replace("_", "-");
  const rank = (voice) => 2 * (tag(voice) === code) + voice.default;
  const own = (synthesis?.getVoices() ?? []).filter((voice) => voice.localService && tag(voice).split("-")[0] === code.split("-")[0]);
  found = { code, voices: own.sort((one, other) => rank(other) - rank(one)) };
  return found.voices;
}

/** A browser makes no sound until someone has touched the page, unless it is set to. */
export function isMuted() {
  audio ??= new AudioContext();
  if (audio.state !== "running" && navigator.userActivation?.hasBeenActive) audio.resume();
  return audio.state !== "running" && !navigator.userActivation?.hasBeenActive;
}

export const lacksVoice = () => !voices().length;
export const hasVoice = () => !lacksVoice() && !isMuted();
export const isSilent = () => !speaking;

/** Speech really comes out, and no cue is overdue. */
export function isHeard() {
  const isOverdue = (each) => each?.onStart && performance.now() - each.since > patience();
  return hasSpoken && hasVoice() && ![speaking, ...waiting].some(isOverdue);
}

function speakNext() {
  const turn = (speaking = waiting.shift());
  if (!turn) return;
  const [first, second = first] = voices();
  const voice = turn.isPublic ? second : first;
  // It is kept on the turn, since a browser drops the events of an utterance that is collected.
  turn.utterance = Object.assign(new SpeechSynthesisUtterance(turn.text), { voice, lang: voice?.lang ?? "" });
  Object.assign(turn.utterance, turn.isPublic ? { pitch: 0.85 } : { pitch: 1.15, volume: turn.isSoft ? 0.4 : 1 });
  const end = (hasWorked) => {
    if (speaking !== turn) return;
    hasSpoken &&= hasWorked;
    speakNext();
  };
  turn.utterance.onstart = () => {
    hasSpoken = true;
    turn.onStart?.();
    turn.onStart = null;
  };
  turn.utterance.onend = () => end(true);
  turn.utterance.onerror = () => end(false);
  setTimeout(() => {
    if (speaking !== turn) return;
    synthesis.cancel(); // Its engine has hung.
    end(false);
  }, 5000 + 200 * turn.text.length);
  synthesis.speak(turn.utterance);
}

/** Nothing is cut off. What still waits in the same `slot` is outdated by this, and is dropped. */
export function speak(text, { slot, ...options } = {}) {
  if (!text || !hasVoice()) return;
  const outdated = waiting.findIndex((each) => slot && each.slot === slot);
  const [{ since = performance.now() } = {}] = outdated < 0 ? [] : waiting.splice(outdated, 1);
  waiting.push({ text, slot, since, ...options });
  if (!speaking) speakNext();
}

export function chime() {
  if (isMuted()) return;
  [880, 660, 880].forEach((frequency, index) => {
    const [tone, start] = [new OscillatorNode(audio, { frequency, type: "triangle" }), audio.currentTime + 0.25 * index];
    tone.connect(audio.destination);
    tone.start(start);
    tone.stop(start + 0.2);
  });
}
