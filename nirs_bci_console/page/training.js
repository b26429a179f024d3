// Choosing runs and methods, and following the training.

import { choice, chosen } from "./choices.js";
import { byId, element, keepingFocus, rebuild, setText } from "./dom.js";
import { chosenProtocol } from "./run.js";
import { state } from "./state.js";
import { describeOwners, listedFiles, requestOnFiles } from "./visit.js";
import { counted } from "./words.js";

// Compared unless the operator says otherwise; the others take longer.
const QUICK_METHODS = ["lda"];
const QUICK_METHODS_FOR_ONE_TASK = ["threshold", "phase-plane"];

const offered = new Set();
let tickedFor = "";

export const isTraining = () => state.training?.state === "running";

byId("train").addEventListener("click", () =>
  requestOnFiles("train", { recordings: chosen("recording"), method: chosen("method")[0], compare: chosen("compare") }),
);

/** Runs start ticked if they were completed in this recording session, with the latest participant and protocol. */
function drawRecordings() {
  const recordings = listedFiles("recordings");
  const { participant } = state.visit;
  rebuild(byId("recordings"), [recordings, state.suggested_runs, participant], () => {
    const stillTicked = participant === tickedFor ? chosen("recording") : [];
    tickedFor = participant;
    const isNews = state.suggested_runs.some((name) => recordings.includes(name) && !offered.has(name));
    const ticked = isNews ? state.suggested_runs : stillTicked;
    for (const name of ticked) if (recordings.includes(name)) offered.add(name);
    if (!recordings.length) return element("p", { class: "hint" }, `No run${participant && ` of ${participant}`} has been recorded yet.`);
    return recordings.map((name) => choice("checkbox", "recording", name, ticked.includes(name), name, describeOwners(name)));
  });
}

function drawMethods() {
  const kind = state.stream?.kind;
  const methods = state.setup.methods.filter((method) => !kind || method.kind === kind);
  const names = methods.map(({ name }) => name);
  const wanted = [chosenProtocol().method, state.setup.default_method, names[0]].find((name) => names.includes(name));
  rebuild(byId("methods"), [names, wanted], () =>
    methods.map(({ name, summary }) => choice("radio", "method", name, name === wanted, name, summary)),
  );
  const hasOneTask = Object.keys(chosenProtocol().tasks).length === 1;
  const { is_copy_task } = chosenProtocol(); // Choosing does not depend on the method.
  rebuild(byId("compare"), [names, hasOneTask, is_copy_task], () => {
    const compared = is_copy_task ? [] : [state.setup.default_method, ...QUICK_METHODS, ...(hasOneTask ? QUICK_METHODS_FOR_ONE_TASK : [])];
    return names.map((name) => choice("checkbox", "compare", name, compared.includes(name), name));
  });
  const [method = ""] = chosen("method");
  const others = chosen("compare").filter((name) => name !== method).length;
  setText(byId("method-name"), others ? `${method}, compared with ${counted(others, "other")}` : method);
}

export function drawTraining() {
  drawRecordings();
  drawMethods();
  keepingFocus(
    () => {
      byId("train-setup").hidden = isTraining();
      byId("train-live").hidden = !isTraining();
    },
    () => byId(isTraining() ? "train-live" : "train"),
  );
  const runs = chosen("recording").length;
  byId("train").disabled = !runs;
  setText(byId("train"), runs ? `Train on ${counted(runs, "run")}` : "Tick a run to train on");
  if (isTraining()) {
    byId("train-progress").value = state.training.progress;
    setText(byId("train-step"), `${state.training.step}…`);
  }
}
