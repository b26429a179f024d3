// The participant's view: one thing at a time, in the middle of the screen.

import { commandText, obstacleTo } from "./commands.js";
import { isLost } from "./connection.js";
import { byId, element, setText } from "./dom.js";
import { drawGoal, isNews } from "./goal.js";
import { drawMenu } from "./menu.js";
import { drawMeters, taskLevels } from "./meters.js";
import { drawOffer, drawPick, isPicked, offerWords } from "./selection.js";
import { isStopped, state } from "./state.js";
import { outputState } from "./status.js";
import { capitalised } from "./words.js";

const STILL_AFTER_MS = 3000;
const SMALLEST_FIT = 0.5;
const view = byId("participant");

const outputs = element("span", { class: "chip", id: "participant-outputs", role: "status" });
const leadIn = element("p", { id: "lead-in" });
const offer = element("ul", { class: "offer", id: "participant-offer", "aria-label": "Choices" });
const pick = element("div", { class: "pick", id: "participant-pick", role: "status" });
const stage = element("div", { id: "stage" }, offer, pick);
const goal = element("div", { id: "participant-goal", role: "status" });
view.querySelector(".origin").after(outputs);
byId("instruction").before(leadIn);
view.append(stage, goal);

let sumsChoice = null; // Until someone chooses, sums are shown if the model's task needs them.
let showsFeedback = true;
let fittedFor = "";
let movedAt = performance.now();

const showsSums = () => sumsChoice ?? Boolean(state.participant?.needs_sums);

byId("toggle-sums").addEventListener("click", () => (sumsChoice = !showsSums()));
byId("toggle-feedback").addEventListener("click", () => (showsFeedback = !showsFeedback));
byId("full-screen").addEventListener("click", () =>
  document.fullscreenElement ? document.exitFullscreen() : document.documentElement.requestFullscreen(),
);
for (const name of ["pointermove", "pointerdown", "hashchange"]) addEventListener(name, () => (movedAt = performance.now()));

function commandLine() {
  const command = state.command?.command;
  if (!command) return "";
  return commandText(command) + (obstacleTo(command) ? " (not carried out)" : "");
}

/** Two lines above the middle, what is in it (a cross if empty), a sum to take up or leave, and a selection. */
function scene() {
  const { mode, instruction, sum } = state.participant;
  const { selection } = state;
  if (isLost()) return { above: "No connection to the console", middle: "Please wait" };
  if (mode === "task") return sum ? { above: instruction, middle: sum } : { middle: capitalised(instruction) };
  if (mode === "rest") return {};
  if (isStopped()) return { above: "You can relax", middle: "Stopped" };
  if (state.estop) return { above: "The robot has not confirmed it", middle: "Stop was pressed" };
  if (mode === "paused" || selection?.state === "stopped") return { above: "You can relax", middle: "Pause" };
  const offeredSum = showsSums() && !isPicked(selection) ? sum : "";
  // The cross stays: a sum in its place would leave nowhere to rest the eyes, and would get done.
  if (!selection) return { above: commandLine(), offeredSum };
  const [lead, above] = offerWords(selection);
  return { lead, above, offeredSum, selection };
}

/** The participant cannot scroll, so the letters shrink until every choice is on the screen. */
function fitStage(selection) {
  const faces = [...offer.querySelectorAll("b, small")].map((node) => node.textContent);
  const occasion = JSON.stringify([innerWidth, innerHeight, stage.offsetTop, goal.offsetHeight, selection.choice, faces]);
  if (occasion === fittedFor) return;
  fittedFor = occasion;
  for (let fit = 1; fit >= SMALLEST_FIT; fit -= 0.05) {
    stage.style.setProperty("--fit", fit);
    if (view.scrollHeight <= view.clientHeight) break;
  }
}

export function drawParticipant() {
  const { mode, remaining, duration } = isLost() ? {} : state.participant;
  const { lead = "", above = "", middle = "", offeredSum = "", selection } = scene();
  const isCalibrating = Boolean(state.run) && state.run.state !== "ended";
  const practice = selection?.practice ? " · Practice" : "";
  setText(outputs, outputState()[0] + practice);
  view.classList.toggle("choosing", Boolean(selection));
  view.classList.toggle("no-feedback", !showsFeedback);
  stage.hidden = !selection;
  drawOffer(offer, selection);
  drawPick(pick, selection);
  drawGoal(goal, mode && !isCalibrating && isNews(state.goal) ? state.goal : null);
  setText(leadIn, lead);
  setText(byId("instruction"), above);
  setText(byId("offered-sum"), offeredSum);
  setText(byId("focus"), middle, middle.length > 20 ? "long" : "");
  byId("cross").hidden = Boolean(middle);

  const countdown = byId("countdown");
  countdown.hidden = !(mode === "task" && duration);
  if (!countdown.hidden) {
    countdown.firstElementChild.value = remaining / duration;
    setText(countdown.lastElementChild, `${Math.ceil(remaining)} s`);
  }
  drawMenu(byId("participant-menu"), mode === "free" && !isCalibrating ? state.menu : null);
  const levels = showsFeedback && ["task", "rest", "free"].includes(mode) ? taskLevels() : [];
  drawMeters(byId("feedback"), levels.map((level) => ({ ...level, to: level.on ? 1 : level.to, words: level.on ? "on" : "" })));

  if (selection) fitStage(selection);

  byId("toggle-sums").ariaPressed = String(showsSums());
  byId("toggle-feedback").ariaPressed = String(showsFeedback);
  view.classList.toggle("still", performance.now() - movedAt > STILL_AFTER_MS);
}
