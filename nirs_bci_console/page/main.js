// Wires the views to the connection, and shows the one that the address names.

import { drawCapMap } from "./cap_map.js";
import { drawCommand } from "./command.js";
import { connect, isLost, request } from "./connection.js";
import { byId } from "./dom.js";
import { drawEvidence } from "./evidence.js";
import { releaseHold } from "./hold.js";
import "./keyboard.js";
import { drawModels } from "./models.js";
import { drawOutputs } from "./outputs.js";
import { drawParticipant } from "./participant.js";
import { drawRobot } from "./robot.js";
import { drawRun } from "./run.js";
import { state, takeFrame } from "./state.js";
import { drawStatus } from "./status.js";
import { drawTraces } from "./traces.js";
import { drawTraining } from "./training.js";
import { drawVerdict } from "./verdict.js";
import { drawVisit, drawVisitStatus } from "./visit.js";

const VIEWS = {
  cap: [drawCapMap, drawTraces],
  calibrate: [drawVisit, drawRun, drawTraining, drawVerdict, drawModels],
  drive: [drawCommand, drawEvidence, drawOutputs, drawRobot],
  participant: [drawParticipant],
};

// A slow machine draws less often, so that it has time left for heartbeats and for Stop.
const LONGEST_REST_MS = 500;

let operatorView = "";
let isDrawDue = false;
let restUntil = 0;

function draw() {
  isDrawDue = false;
  const named = location.hash.slice(1);
  const view = Object.hasOwn(VIEWS, named) ? named : (state.setup?.start_view ?? "");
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
  if (state.setup) for (const drawPart of VIEWS[view]) drawPart();
}

function drawSoon() {
  if (isDrawDue) return;
  isDrawDue = true;
  requestAnimationFrame(() => {
    const start = performance.now();
    draw();
    // A timer runs once the browser has painted, so this counts the painting too.
    setTimeout(() => {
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
byId("second-window").addEventListener("click", (event) => {
  event.preventDefault();
  window.open("/#participant", "participant", "popup,width=1024,height=700");
});
addEventListener("hashchange", drawSoon);

connect({
  onFrame(frame) {
    takeFrame(frame);
    if (performance.now() > restUntil) drawSoon();
  },
  onLoss() {
    releaseHold();
    drawSoon();
  },
  showsCues: () => !document.hidden && !(byId("calibrate").hidden && byId("participant").hidden),
});
// The cookie has taken the token's place, so it need not stay on the screen.
if (location.search) window.history.replaceState(null, "", `/${location.hash}`);
