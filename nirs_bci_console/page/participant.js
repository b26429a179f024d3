// The participant's view: one thing at a time, in their own language, and no operator's messages.

import { obstacleTo, symbolOf } from "./commands.js";
import { isLost } from "./connection.js";
import { byId, setText } from "./dom.js";
import { drawGoal, isNews, participantsGoalWords } from "./goal.js";
import { decimal, markLanguage, phrase, title, word } from "./language.js";
import { drawMeters, taskLevels } from "./meters.js";
import { copyOffer, drawOffer, drawPick, isPicked, offerWords, subject, taskWords } from "./selection.js";
import { isMuted, lacksVoice } from "./speech.js";
import { isStopped, state } from "./state.js";

const STILL_AFTER_MS = 3000;
const NEWS_SECONDS = 20;
const SMALLEST_FIT = 0.1;
const view = byId("participant");

let sumsChoice = null; // Until someone chooses, sums are shown if the model's task needs them.
let showsFeedback = true;
let fittedFor = "";
let movedAt = performance.now();

const showsSums = () => sumsChoice ?? Boolean(state.participant?.needs_sums);
const isCalibrating = () => Boolean(state.run) && state.run.state !== "ended";

byId("toggle-sums").addEventListener("click", () => (sumsChoice = !showsSums()));
byId("toggle-feedback").addEventListener("click", () => (showsFeedback = !showsFeedback));
byId("full-screen").addEventListener("click", () =>
  document.fullscreenElement ? document.exitFullscreen() : document.documentElement.requestFullscreen(),
);
for (const name of ["pointermove", "pointerdown", "hashchange"]) addEventListener(name, () => (movedAt = performance.now()));

/** The cue or light that the newest frame asks for, and the request that says it has been presented. */
export function presentedCue() {
  if (isLost() || !state.participant) return null;
  const { mode, cue } = state.participant;
  if (["task", "copy"].includes(mode)) return Number.isFinite(cue) ? { action: "cue_presented", cue } : null;
  const light = ["free", "stopped"].includes(mode) && state.selection?.light;
  return light ? { action: "light_presented", cue: light } : null;
}

function commandLine(isByEar) {
  const command = state.command?.command;
  if (!command) return "";
  const item = `${isByEar ? "" : symbolOf(command)} ${title(command)}`.trim();
  return obstacleTo(command) ? word("not_carried_out", { item }) : item;
}

/** A line above the middle, what is in it (a cross if empty), a cued task, a sum, and an offer. */
export function scene(isByEar = false) {
  const { mode, sum, task: label } = state.participant;
  if (isLost()) return { middle: word("please_wait") };
  if (mode === "task") {
    const task = taskWords(label ?? "");
    return sum ? { task, sum, above: task, middle: sum } : { task, middle: task };
  }
  if (mode === "rest") return {};
  if (mode === "copy") return { offer: copyOffer(state.participant), sum };
  const offeredSum = showsSums() && !isPicked(state.selection) && state.selection?.state !== "asleep" ? sum : "";
  // A stop holds the robot, and leaves the person their voice.
  if (mode !== "paused" && state.selection && state.selection.state !== "stopped") return { offer: state.selection, sum: offeredSum };
  if (state.estop) return { above: word("rest"), middle: word(isStopped() ? "stopped" : "stop_pressed") };
  if (mode === "paused" || state.selection) return { above: word("rest"), middle: word("pause") };
  // The cross stays: a sum in its place would leave nowhere to rest the eyes, and would get done.
  return { above: commandLine(isByEar), sum: offeredSum };
}

export const shownGoal = () => (!isLost() && !isCalibrating() && isNews(state.goal) ? state.goal : null);

export function callWords() {
  const { call, unheard, acknowledged_age } = state.care;
  if (isLost() ? state.care.is_watching : unheard && call === null) return word("unheard");
  if (call !== null) return word("calling");
  return (acknowledged_age ?? Infinity) < NEWS_SECONDS ? word("call_heard") : "";
}

function saidWords() {
  const last = state.care.conversation.at(-1);
  const text = last?.age < NEWS_SECONDS && (last.said ? phrase(last.said) : word(`item_${last.answer}`));
  return text ? word("you_said", { text }) : "";
}

function robotWords() {
  if (isLost() || !(state.permit || state.estop)) return state.titles.size ? word("robot_unknown") : "";
  if (state.estop) return `■ ${word(isStopped() ? "stopped" : "stop_pressed")}`;
  return state.permit.state === "active" ? `● ${word("robot_on")}` : `○ ${word("robot_off")}`;
}

/** The participant cannot scroll, so letters shrink until every word is whole and on the screen. */
function fitLetters() {
  const texts = [...view.querySelectorAll(".fitted :is(p, b, small), .fitted .goal span, .chip")].filter((node) => node.offsetParent);
  const occasion = JSON.stringify([innerWidth, innerHeight, view.className, texts.map((node) => node.textContent)]);
  if (occasion === fittedFor) return;
  fittedFor = occasion;
  const parts = [...view.querySelectorAll(".fitted")];
  const isTooWide = (part) => [part, ...part.querySelectorAll("p, b, small, span")].some((node) => node.scrollWidth > node.clientWidth);
  const fits = parts.map(() => 1);
  while (Math.min(...fits) > SMALLEST_FIT) {
    parts.forEach((part, index) => part.style.setProperty("--fit", fits[index]));
    const isTooTall = view.scrollHeight > view.clientHeight;
    const tooBig = parts.some(isTooWide) ? parts.map(isTooWide) : parts.map(() => isTooTall);
    if (!tooBig.includes(true)) return;
    tooBig.forEach((mustShrink, index) => (fits[index] *= mustShrink ? 0.93 : 1));
  }
}

function drawBar() {
  markLanguage(view);
  for (const node of view.querySelectorAll("[data-word]")) setText(node, word(node.dataset.word));
  setText(view.querySelector(".origin"), ["simulated", "replayed"].includes(state.origin) ? word(state.origin) : "");
  setText(byId("participant-outputs"), robotWords());
  byId("toggle-sums").ariaPressed = String(showsSums());
  byId("toggle-feedback").ariaPressed = String(showsFeedback);
}

function drawNews(isByEar) {
  const [call, { care }] = [byId("participant-call"), state];
  drawGoal(byId("participant-goal"), shownGoal(), participantsGoalWords);
  setText(byId("participant-said"), isLost() ? "" : saidWords());
  call.hidden = !callWords();
  call.classList.toggle("calling", care.call !== null);
  call.lastElementChild.hidden = care.call === null && !care.is_alerting && !isLost();
  setText(call.firstElementChild, callWords());
  const needsSound = isByEar || (state.sayings.size > 0 && state.loudspeaker === null);
  setText(byId("participant-sound"), !needsSound ? "" : isMuted() ? word("allow_sound") : isByEar && lacksVoice() ? word("no_voice") : "");
}

export function drawParticipant() {
  const isByEar = byId("toggle-ear").ariaPressed === "true";
  const { mode, remaining, duration } = isLost() ? {} : state.participant;
  const { above = "", middle = "", sum = "", task, offer } = scene();
  const [lead, prompt] = offer ? offerWords(offer, isByEar) : ["", above];
  drawBar();
  view.classList.toggle("choosing", Boolean(offer));
  view.classList.toggle("asleep", offer?.state === "asleep");
  view.classList.toggle("no-feedback", !showsFeedback);
  byId("stage").hidden = !offer;
  drawOffer(byId("participant-offer"), offer);
  drawPick(byId("participant-pick"), offer);
  setText(byId("path-line"), offer ? subject(offer) : "", offer?.wanted || state.dialogue?.question ? "main" : "");
  setText(byId("lead-in"), lead);
  setText(byId("instruction"), prompt);
  setText(byId("offered-sum"), task ? "" : sum);
  setText(byId("focus"), middle, middle.length > 20 ? "long" : "");
  byId("cross").hidden = Boolean(middle);

  const countdown = byId("countdown");
  countdown.hidden = !(mode === "task" && duration);
  if (!countdown.hidden) {
    countdown.firstElementChild.value = remaining / duration;
    setText(countdown.lastElementChild, word("seconds", { seconds: decimal(Math.ceil(remaining)) }));
  }
  const levels = showsFeedback && ["task", "rest", "free"].includes(mode) ? taskLevels() : [];
  drawMeters(byId("feedback"), levels.map(({ name, on, to, tick }) => ({ name: title(name), on, tick, to: on ? 1 : to, words: on ? "●" : "" })));
  drawNews(isByEar);
  fitLetters();
  view.toggleAttribute("data-still", performance.now() - movedAt > STILL_AFTER_MS);
}
