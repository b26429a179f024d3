// The commander's permit, and the state of each device that it drives.

import { byId, element, rebuild, setText } from "./dom.js";
import { releaseHold } from "./hold.js";
import { drawMeters } from "./meters.js";
import { isStopped, state, stimulator } from "./state.js";
import { outputState } from "./status.js";
import { number, sentence } from "./words.js";

function explanation(isEnabled) {
  const { permit, enabled_by, page } = state;
  if (!permit) return "Start the commander to drive a robot.";
  if (!isEnabled) return sentence(permit.reason);
  if (enabled_by === null) return "Enabled from elsewhere: closing this page leaves them on.";
  return `They turn off if ${enabled_by === page ? "this page" : "the page that enabled them"} is closed.`;
}

function holdNote(needsHold) {
  if (needsHold) return "A burst also needs Hold to run, or a cue if the interlock takes one. Letting go ends it.";
  return stimulator() ? "The dead-man switch is not in use: the decoder alone starts a burst." : "";
}

function drawDevice(container, { kind, name, dry_run, active, detail, fault, current_ma, budget_used }) {
  const [title, words, meters] = container.children;
  const activity = kind === "stimulator" ? `● stimulating at ${number(current_ma, 1, " mA")}` : "● moving";
  setText(title, `${name}${dry_run ? " (dry run)" : ""}: ${active ? activity : "○ idle"}`);
  setText(words, fault ? `✕ ${sentence(fault)}` : sentence(detail), fault ? "callout bad" : "hint");
  const budget = kind === "stimulator" ? "Dose" : "Travel";
  drawMeters(meters, [{ name: budget, to: budget_used, words: `${number(100 * budget_used, 0, "%")} of the limit` }]);
}

export function drawOutputs() {
  const { permit, outputs } = state;
  const isEnabled = ["waiting", "active"].includes(permit?.state);
  const [words, tone] = outputState();
  setText(byId("permit-state"), words, `headline ${tone}`);
  setText(byId("permit-reason"), explanation(isEnabled));
  byId("enable").disabled = !permit || isEnabled || isStopped();
  byId("disable").disabled = !permit;
  // A button that stopped nothing when it was let go would be worse than none.
  const needsHold = outputs.some(({ needs_hold_to_run }) => needs_hold_to_run);
  byId("hold").hidden = !needsHold;
  if (!needsHold) releaseHold();
  setText(byId("hold-note"), holdNote(needsHold));

  const devices = byId("devices");
  rebuild(devices, outputs.map(({ name }) => name), () =>
    outputs.map(() => element("div", { class: "device" }, element("h3"), element("p"), element("div"))),
  );
  outputs.forEach((output, index) => drawDevice(devices.children[index], output));
}
