// Choosing a protocol, and following the run.

import { choice, chosen } from "./choices.js";
import { byId, element, keepingFocus, rebuild, setText } from "./dom.js";
import { state } from "./state.js";
import { requestForVisit, typedCode } from "./visit.js";
import { counted, minutes, sentence } from "./words.js";

export function chosenProtocol() {
  const { protocols } = state.setup;
  return protocols.find(({ name }) => name === chosen("protocol")[0]) ?? protocols[0];
}

byId("run-start").addEventListener("click", () =>
  requestForVisit("start_run", { protocol: chosenProtocol().name }),
);
byId("participant-code").addEventListener("keydown", ({ key, repeat }) => {
  if (key !== "Enter" || repeat) return;
  drawStart(); // The code may have been typed since the last frame.
  byId(state.streaming ? "run-start" : "visit-confirm").click();
});

function drawStart() {
  const obstacle = !state.streaming ? "Waiting for data" : !typedCode() ? "Enter a code to start" : "";
  byId("run-start").disabled = Boolean(obstacle);
  setText(byId("run-start"), obstacle || "Start the run");
  const quantity = state.light ? "Records the raw light." : "Records hemoglobin: this source gives no raw light.";
  const content = state.knows_optodes ? quantity : `${quantity} Its optodes are unknown, so the file has made-up ones.`;
  setText(byId("run-content"), state.streaming && state.stream?.kind !== "eeg" ? content : "");
}

function drawSetup() {
  const { protocols, protocol_problems } = state.setup;
  rebuild(byId("protocols"), protocols, () =>
    protocols.map(({ name, title, minutes: length, cued_by }) =>
      choice("radio", "protocol", name, name === state.protocol, title, cued_by === "markers" ? "markers" : `${length} min`),
    ),
  );
  const protocol = chosenProtocol();
  rebuild(byId("protocol-details"), protocol, () => {
    const task = ([label, instruction]) =>
      element("li", {}, `${protocol.trials} × `, element("b", {}, label), instruction && `: “${instruction}”`);
    return [element("p", {}, protocol.description), element("ul", {}, Object.entries(protocol.tasks).map(task))];
  });
  setText(byId("protocol-problems"), protocol_problems.map((problem) => `Left out: ${problem}.`).join(" "));
  drawStart();
}

function drawMarkers(run) {
  setText(byId("run-cue"), run.state === "saving" ? "Saving…" : run.last_marker || "Waiting for markers");
  setText(byId("run-sum"), "");
  setText(byId("run-trials"), run.heard.map(([label, count]) => `${count} × ${label}`).join(", "));
  const stream = state.nodes.find(({ name }) => name === "driver")?.values.markers ?? "none is set in marker_stream";
  setText(byId("run-remaining"), run.markers ? run.missed : `Start your program. The driver's marker stream: ${stream}.`);
}

function drawCues(run) {
  const { mode, task, instruction, sum, remaining, wanted, effort_left } = state.participant;
  const copy = wanted ? `Choosing “${wanted}”${effort_left > 0 ? " · effort" : ""}` : "Rest";
  const cue = { copy, task: `${instruction || task} · ${Math.ceil(remaining)} s`, rest: "Rest", paused: "Paused" }[mode];
  setText(byId("run-cue"), run.state === "saving" ? "Saving…" : (cue ?? ""));
  setText(byId("run-sum"), (mode === "task" && sum) || (mode === "rest" ? "+" : ""));
  byId("run-progress").value = 1 - run.remaining / run.duration;
  setText(byId("run-trials"), `${run.trials_done} of ${counted(run.trials, "trial")} done`);
  setText(byId("run-remaining"), `${minutes(run.remaining)} left`);
}

function drawProgress(run) {
  const isCuedByMarkers = "markers" in run;
  (isCuedByMarkers ? drawMarkers : drawCues)(run);
  byId("run-progress").hidden = isCuedByMarkers;
  setText(byId("run-abort"), isCuedByMarkers ? "End and save" : "Abort and keep");
  const next = { paused: "Nothing is recorded until you resume.", stalled: "The run goes on by itself when samples flow again." };
  setText(byId("run-reason"), run.state in next ? `${sentence(run.reason)} ${next[run.state]}` : "");
  const unusable = (state.quality?.usable ?? []).filter((isUsable) => !isUsable).length;
  setText(byId("run-quality"), unusable ? `✕ ${counted(unusable, "channel")} unusable` : "");
}

function result({ problem, file, reason, trials, trials_done, markers, missed, ended_early }) {
  if (problem) return [`✕ The run is not saved: ${problem}.`, "bad"];
  if (!file) return [`! ${sentence(reason)} Nothing had been recorded.`, "warn"];
  if (markers !== undefined) {
    const saved = `Saved ${counted(markers, "marker")} in ${file}`;
    return reason || missed || !markers ? [`! ${sentence(reason)} ${missed} ${saved}`, "warn"] : [`✓ ${saved}`, ""];
  }
  if (!reason) return [`✓ ${ended_early ? "The verdict is sure, so the run ended early. " : ""}Saved ${counted(trials, "trial")} in ${file}`, ""];
  return [`! ${sentence(reason)} Saved ${trials_done} of ${counted(trials, "trial")} in ${file}`, "warn"];
}

export function drawRun() {
  const { run } = state;
  const isLive = Boolean(run) && run.state !== "ended";
  const [words, tone] = run && !isLive ? result(run) : ["", ""];
  setText(byId("run-result"), words, `callout ${tone}`);
  const unsaved = isLive ? [] : state.files.journals;
  byId("unsaved").hidden = !unsaved.length;
  setText(byId("unsaved").firstElementChild, `! Not yet saved: ${unsaved.join(", ")}`);
  drawSetup();
  keepingFocus(
    () => {
      byId("run-live").hidden = !isLive;
      byId("run-setup").hidden = isLive;
      byId("run-pause").hidden = run?.state === "paused";
      byId("run-resume").hidden = run?.state !== "paused";
    },
    () => byId(!isLive ? "run-result" : run.state === "paused" ? "run-resume" : "run-pause"),
  );
  if (isLive) drawProgress(run);
}
