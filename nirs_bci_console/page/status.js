// What is on screen in every view: the data's origin, the outputs' state, notices and the nodes.

import { isLost, link } from "./connection.js";
import { byId, element, rebuild, setText } from "./dom.js";
import { baseStillMoves, isStopped, state } from "./state.js";
import { sentence } from "./words.js";

const ORIGINS = {
  live: ["● Live data", ""],
  simulated: ["SIMULATED DATA", "warn"],
  replayed: ["REPLAYED DATA", "warn"],
  unknown: ["DATA OF UNKNOWN ORIGIN", "warn"],
};
const PERMITS = {
  disabled: ["○ Outputs off", ""],
  waiting: ["◐ Enabled, waiting", "warn"],
  active: ["● Outputs on", "good"],
  fault: ["✕ Outputs off: fault", "bad"],
  estop: ["■ Stopped", "bad"],
};
const EVENTS = { disabled: ["disabled", "cleared"], waiting: ["enabled"], active: ["enabled"], fault: ["fault"], estop: ["stopped"] };
const LEVELS = [["✓", ""], ["!", "warn"], ["✕", "bad"]];

/** Words and a tone. */
export function outputState() {
  if (isLost()) return ["? Outputs unknown", "bad"];
  if (baseStillMoves()) return ["✕ Still moving", "bad"];
  if (state.estop && !isStopped()) return ["! Stop not confirmed", "bad"];
  return PERMITS[state.permit?.state] ?? ["– No commander", ""];
}

/** Who or what brought the outputs to their present state, if a report says so. */
export function causeWords() {
  const { event, cause, source } = state.cause ?? {};
  if (!EVENTS[state.permit?.state]?.includes(event)) return "";
  return sentence(`${event}${source && ` by ${source}`}${cause && !cause.startsWith(event) ? `: ${cause}` : ""}`);
}

function stopBanner() {
  if (isStopped()) return ["■ Emergency stop.", ` ${causeWords()} The outputs stay off until it is cleared and they are enabled again.`];
  const doubt = state.permit?.state === "estop" ? state.permit.reason.replace(/^[^;]*;\s*/, "") : "no commander has answered";
  return ["! Stop is not confirmed.", ` ${sentence(doubt)} The robot may still move: use its own stop.`];
}

function originState() {
  const [words, tone] = ORIGINS[state.origin] ?? ["No data", ""];
  if (state.streaming && !isLost()) return [words, tone];
  return tone ? [`${words}, stopped`, "bad"] : ["✕ No data", "bad"];
}

export function drawStatus() {
  const [origin, originTone] = originState();
  setText(document.querySelector("header .origin"), origin, `chip origin ${originTone}`);
  const [outputs, tone] = outputState();
  setText(byId("output-chip"), outputs, `chip ${tone}`);
  if (!state.setup) return;

  byId("stopped").hidden = !state.estop;
  const [headline, advice] = stopBanner();
  rebuild(byId("stopped").lastElementChild, advice, () => [element("strong", {}, headline), advice]);
  // The commander's warnings, such as an inactive Nav2, matter before anything is enabled.
  const warnings = state.nodes.flatMap(({ name, level, message, values }) =>
    values.warning || (name === "commander" && level === 1 && message !== state.permit?.reason ? message : []),
  );
  byId("dead-tasks").hidden = !warnings.length;
  setText(byId("dead-tasks").firstElementChild, `! ${warnings.map(sentence).join(" ")}`);
  const notice = byId("notice");
  notice.hidden = !state.notice;
  if (state.notice) {
    const { success, text } = state.notice;
    notice.classList.toggle("warn", !success);
    setText(notice.firstElementChild, success ? `✓ ${text}` : `! ${text}`);
  }
  const nodes = state.nodes.map(({ name, level, message }) => [name, Math.min(level, 2), level ? message : ""]);
  rebuild(byId("nodes"), nodes, () =>
    nodes.map(([name, level, problem]) =>
      element("li", { class: LEVELS[level][1] }, `${LEVELS[level][0]} ${name}`, problem && `: ${problem}`),
    ),
  );
}

link.addEventListener("change", () => {
  const { call = null, is_alerting } = state.care ?? {};
  const alert = call !== null ? "✚ CALL FOR HELP" : is_alerting && "! CANNOT BE HEARD";
  const title = `${isLost() ? "No connection" : alert || outputState()[0]} · nirs_bci`;
  if (document.title !== title) document.title = title;
});
