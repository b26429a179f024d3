// The carer's side: alerts, what the person has said, and questions for them.

import { isLost, request } from "./connection.js";
import { byId, element, rebuild, setText } from "./dom.js";
import { phrase, word } from "./language.js";
import { chime, isMuted, lacksVoice, speak } from "./speech.js";
import { baseStillMoves, state } from "./state.js";
import { capitalised, counted, sentence } from "./words.js";

const ALARM_PERIOD_MS = 5000;
const LATEST_SPEECH_SECONDS = 10;
const TYPING_MS = 10_000;
const question = byId("question");

let soundedAt = -Infinity;
let spokenUntil = null; // The time of the newest entry of the conversation that has been dealt with.
let lossIsAcknowledged = false;
let typingTimer = 0;

const lossAlerts = () => isLost() && !lossIsAcknowledged && (state.care.is_watching || state.care.call !== null);

const isAlarmed = () =>
  isLost() ? lossAlerts() : state.care.call !== null || state.care.is_alerting || baseStillMoves();

for (const button of document.querySelectorAll(".acknowledge")) {
  button.addEventListener("click", () => {
    lossIsAcknowledged = isLost();
    request("acknowledge");
  });
}

function ask(known_answer) {
  if (!question.value.trim()) return question.focus();
  request("ask", { question: question.value.trim(), known_answer });
  question.blur();
}

for (const button of document.querySelectorAll("[data-known]")) button.addEventListener("click", () => ask(button.dataset.known));
byId("withdraw").addEventListener("click", () => request("ask", { question: "" }));
question.addEventListener("keydown", ({ key, isComposing }) => key === "Enter" && !isComposing && ask(""));
// A space after a word is no stop, so the field must not keep the focus unnoticed.
for (const name of ["focus", "input"]) {
  question.addEventListener(name, () => {
    clearTimeout(typingTimer);
    typingTimer = setTimeout(() => question.blur(), TYPING_MS);
  });
}

/** Called for each frame and each loss, also in a tab that is not being drawn. */
export function soundAlerts() {
  if (!state.setup) return;
  const { conversation, call } = state.care;
  const isLoudspeaker = state.loudspeaker === state.page;
  lossIsAcknowledged &&= isLost();
  for (const { at, age, said, answer } of conversation) {
    const isNew = spokenUntil !== null && at > spokenUntil && age < LATEST_SPEECH_SECONDS;
    if (isNew && isLoudspeaker) speak(said ? phrase(said) : word(`item_${answer}`), { isPublic: true, slot: said });
  }
  spokenUntil = conversation.at(-1)?.at ?? -Infinity;

  if (!isAlarmed()) soundedAt = -Infinity;
  else if (performance.now() - soundedAt > ALARM_PERIOD_MS) {
    const isRepeat = soundedAt > -Infinity;
    soundedAt = performance.now();
    // The person's own earphone stays quiet while a loudspeaker can call.
    if (byId("participant").hidden || isLoudspeaker || state.loudspeaker === null) chime();
    if (isRepeat && isLoudspeaker && call) speak(phrase(call), { isPublic: true, slot: call });
  }
}

export function drawAlerts() {
  const { call, unheard, is_alerting, is_watching } = state.care;
  document.body.classList.toggle("alarmed", isAlarmed());
  byId("runaway").hidden = isLost() || !baseStillMoves();
  byId("call").hidden = call === null || (isLost() && lossIsAcknowledged);
  setText(byId("call").firstElementChild, `✚ A call for help${call ? `: “${phrase(call)}”` : "."}`);

  const [cause, isLoud] = isLost() ? [is_watching && "this page has lost the console", lossAlerts()] : [unheard, is_alerting];
  const banner = byId("unheard");
  banner.hidden = !cause;
  banner.className = isLoud && call === null ? "banner alarm" : "banner warn";
  banner.lastElementChild.hidden = !isLoud;
  setText(banner.firstElementChild, sentence(`! The participant cannot be heard: ${cause}`));

  const lacksSpeaker = state.sayings.size > 0 && state.loudspeaker === null && lacksVoice();
  const silence = isMuted() && (is_watching || isAlarmed()) ? "Click this page once, or it cannot sound an alert." : "";
  byId("mute").hidden = !silence;
  setText(byId("mute").firstElementChild, `! ${silence}`);
  setText(byId("language-note"), languageNote(lacksSpeaker));
}

function languageNote(lacksSpeaker) {
  const { code, translated_by, untranslated } = state.setup.language;
  return [
    lacksSpeaker && `Nothing is spoken: no open browser has a local voice for “${code}”.`,
    translated_by && `The participant's words were translated by ${translated_by}.`,
    untranslated.length && `${counted(untranslated.length, "word")} will be in English: ${untranslated.join(", ")}.`,
  ].filter(Boolean).join(" ");
}

function entry({ said, question: asked, answer, probability, known_answer, detail }) {
  if (said !== undefined) return [element("b", { dir: "auto" }, `“${phrase(said)}”`)];
  const hasAnswer = ["yes", "no"].includes(answer);
  // Rounded down, so that no answer reads as certain.
  const sureness = Number.isFinite(probability) ? `${Math.min(99, Math.floor(100 * probability))}% sure` : "";
  const check = known_answer && (!hasAnswer ? "a check" : answer === known_answer ? "✓ check passed" : "✕ check failed");
  const notes = [sureness && (hasAnswer ? sureness : `only ${sureness}`), check].filter(Boolean).join(", ");
  return [element("bdi", {}, asked), " ", element("b", {}, capitalised(answer)), notes && ` (${notes})`, element("small", {}, sentence(detail))];
}

export function drawCare() {
  const { dialogue, care: { conversation } } = state;
  byId("talk").hidden = !dialogue && !conversation.length && !state.sayings.size;
  byId("asking").hidden = !dialogue || Boolean(dialogue.question);
  byId("open-question").hidden = !dialogue?.question;
  if (dialogue?.question && dialogue.question === question.value.trim()) question.value = "";
  setText(byId("open-question").firstElementChild, `Waiting for the answer to “${dialogue?.question}”`);
  rebuild(byId("conversation"), conversation.map(({ at }) => at), () =>
    [...conversation].reverse().map((each) => {
      const time = new Date(Date.now() - 1000 * each.age).toLocaleTimeString([], { timeStyle: "short" });
      return element("li", {}, element("time", {}, time), element("span", {}, entry(each)));
    }),
  );
}
