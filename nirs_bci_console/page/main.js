// Wires the views to the connection, and shows the one that the address names.

import { drawCapMap } from "./cap_map.js";
import { drawAlerts, drawCare, soundAlerts } from "./care.js";
import { drawCommand } from "./command.js";
import { connect, isLost, patience, presented, request } from "./connection.js";
import { byId } from "./dom.js";
import { narrate } from "./ear.js";
import { drawEvidence } from "./evidence.js";
import { releaseHold } from "./hold.js";
import "./keyboard.js";
import { drawModels } from "./models.js";
import { drawOutputs } from "./outputs.js";
import { drawParticipant, presentedCue } from "./participant.js";
import { drawRobot } from "./robot.js";
import { drawRun } from "./run.js";
import { hasVoice, isHeard } from "./speech.js";
import { state, takeFrame } from "./state.js";
import { drawStatus } from "./status.js";
import { drawTraces } from "./traces.js";
import { drawTraining } from "./training.js";
import { drawVerdict } from "./verdict.js";
import { drawVisit, drawVisitStatus } from "./visit.js";

const VIEWS = {
  cap: [drawCapMap, drawTraces],
  calibrate: [drawVisit, drawRun, drawTraining, drawVerdict, drawModels],
  drive: [drawCommand, drawCare, drawEvidence, drawOutputs, drawRobot],
  participant: [drawParticipant],
};

// A slow machine draws less often, so that it has time left for heartbeats and for Stop.
const LONGEST_REST_MS = 500;

let operatorView = "";
let isDrawDue = false;
let restUntil = 0;
let painted = {};

/** The participant's view by ear is `ear`. */
function namedView() {
  const named = location.hash.slice(1);
  return Object.hasOwn(VIEWS, named) || named === "ear" ? named : (state.setup?.start_view ?? "");
}

/** What this page really presents. One that has ceased to paint or to speak presents nothing. */
function display() {
  const view = namedView();
  if (view === "ear") return isHeard() ? "ear" : "";
  if (document.hidden || view !== painted.view || performance.now() - painted.at > patience()) return "";
  return view === "participant" ? "screen" : view === "calibrate" && state.participant.mode !== "copy" ? "preview" : "";
}

/** What the person says should come from near them, but not from their earphone. */
function voiceRank() {
  if (!hasVoice()) return 0;
  return byId("speak-here").checked ? 4 : ({ ear: 1, participant: 3 }[namedView()] ?? 2);
}

function draw() {
  isDrawDue = false;
  const isByEar = namedView() === "ear";
  const view = isByEar ? "participant" : namedView();
  byId("toggle-ear").ariaPressed = String(isByEar);
  if (view !== "participant") operatorView = view;
  byId("operator").hidden = view === "participant";
  for (const name of Object.keys(VIEWS)) byId(name).hidden = name !== view;
  for (const link of document.querySelectorAll("nav a")) {
    link.ariaCurrent = link.hash === `#${view}` ? "page" : null;
  }
  document.body.classList.toggle("lost", isLost());
  document.body.classList.toggle("unfocused", !document.hasFocus());
  for (const main of document.querySelectorAll("main")) main.inert = isLost();
  drawStatus();
  drawVisitStatus();
  if (!state.setup) return;
  drawAlerts();
  for (const drawPart of VIEWS[view]) drawPart();
}

function drawSoon() {
  if (isDrawDue) return;
  isDrawDue = true;
  requestAnimationFrame(() => {
    const start = performance.now();
    draw();
    const [view, cue] = [namedView(), presentedCue()];
    // A timer runs once the browser has painted, so this counts the painting too.
    setTimeout(() => {
      const isNews = cue && view !== "ear" && (cue.cue !== painted.cue?.cue || view !== painted.view);
      painted = { view, cue, at: performance.now() };
      if (isNews) presented(cue);
      const took = performance.now() - start;
      restUntil = performance.now() + Math.min(2 * took, LONGEST_REST_MS);
    });
  });
}

for (const button of document.querySelectorAll("[data-action]")) {
  button.addEventListener("click", () => request(button.dataset.action));
}
byId("leave").addEventListener("click", () => {
  if (document.fullscreenElement) document.exitFullscreen();
  location.hash = operatorView || "calibrate";
});
byId("toggle-ear").addEventListener("click", () => (location.hash = namedView() === "ear" ? "participant" : "ear"));
byId("second-window").addEventListener("click", (event) => {
  event.preventDefault();
  window.open("/#participant", "participant", "popup,width=1024,height=700");
});
addEventListener("hashchange", drawSoon);

connect({
  onFrame(frame) {
    takeFrame(frame);
    // Speech does not wait for painting, so that it also works with the screen off.
    narrate(namedView() === "ear");
    soundAlerts();
    if (performance.now() > restUntil || presentedCue()?.cue !== painted.cue?.cue) drawSoon();
  },
  onLoss() {
    releaseHold();
    narrate(namedView() === "ear");
    soundAlerts();
    drawSoon();
  },
  describePage: () => ({ display: display(), voice: voiceRank() }),
});
// The cookie has taken the token's place, so it need not stay on the screen.
if (location.search) window.history.replaceState(null, "", `/${location.hash}`);
