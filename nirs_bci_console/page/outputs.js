// The commander's permit, and the state of each device that it drives.

import { byId, element, rebuild, setText } from "./dom.js";
import { releaseHold } from "./hold.js";
import { drawMeters } from "./meters.js";
import { state, stimulator } from "./state.js";
import { causeWords, outputState } from "./status.js";
import { counted, number, sentence } from "./words.js";

function ownership() {
  const { enabled_by, page } = state;
  if (enabled_by === null) return "Closing this page leaves them on.";
  return `They turn off if ${enabled_by === page ? "this page" : "the page that enabled them"} is closed.`;
}

function explanation(isEnabled) {
  if (!state.permit) return "No commander is reporting. Start one to drive a robot.";
  const [{ reason }, cause] = [state.permit, causeWords()];
  const isTold = cause.toLowerCase().includes(reason.toLowerCase());
  return [!isTold && sentence(reason), cause, isEnabled && ownership()].filter(Boolean).join(" ");
}

function holdNote(needsHold) {
  if (needsHold) return "A burst also needs Hold to run, or a cue if the interlock takes one. Letting go ends it.";
  return stimulator() ? "The dead-man switch is not in use: the decoder alone starts a burst." : "";
}

function activity({ kind, silent, active, current_ma }) {
  if (silent) return "? not reporting";
  if (!active) return "○ idle";
  return kind === "stimulator" ? `● stimulating at ${number(current_ma, 1, " mA")}` : "● moving";
}

function doseWords({ dose, silent }) {
  if (!dose) return "";
  const charge = `${number(dose.charge_mc, 1)} of ${number(dose.charge_limit_mc, 1, " mC")}`;
  return `${charge} in ${counted(dose.bursts, "burst")}${silent ? ", when it last reported" : ""}.`;
}

function drawDevice(container, output) {
  const { kind, name, dry_run, silent, detail, fault, budget_used } = output;
  const [title, words, meters, dose] = container.children;
  const problem = sentence(fault) || (silent ? "It has fallen silent, so its state is unknown. Check the device itself." : "");
  setText(title, `${name}${dry_run ? " (dry run)" : ""}: ${activity(output)}`);
  setText(words, problem ? `✕ ${problem}` : sentence(detail), problem ? "callout bad" : "hint");
  const budget = kind === "stimulator" ? "Dose" : "Travel";
  drawMeters(meters, [{ name: budget, to: budget_used, words: `${number(100 * budget_used, 0, "%")} of the limit` }]);
  setText(dose, doseWords(output));
}

export function drawOutputs() {
  const { permit, outputs } = state;
  const isEnabled = ["waiting", "active"].includes(permit?.state);
  const [words, tone] = outputState();
  setText(byId("permit-state"), words, `headline ${tone}`);
  setText(byId("permit-reason"), explanation(isEnabled));
  byId("enable").disabled = !permit || isEnabled || state.estop;
  byId("disable").disabled = !permit;
  // A button that stopped nothing when it was let go would be worse than none.
  const needsHold = outputs.some(({ needs_hold_to_run }) => needs_hold_to_run);
  byId("hold").hidden = !needsHold;
  if (!needsHold) releaseHold();
  setText(byId("hold-note"), holdNote(needsHold));

  const devices = byId("devices");
  rebuild(devices, outputs.map(({ name }) => name), () =>
    outputs.map(() => element("div", { class: "device" }, element("h3"), element("p"), element("div"), element("p"))),
  );
  outputs.forEach((output, index) => drawDevice(devices.children[index], output));
}
