// The operator's view of the present command, or of why there is none.

import { commandText, fateOf } from "./commands.js";
import { byId, element, setText } from "./dom.js";
import { drawGoal } from "./goal.js";
import { drawMenu } from "./menu.js";
import { drawOffer, drawPick, offerWords } from "./selection.js";
import { decoderStatus, state } from "./state.js";
import { sentence } from "./words.js";

const offer = element("ul", { class: "offer", id: "operator-offer", "aria-label": "Choices" });
const pick = element("div", { class: "pick", id: "operator-pick", role: "status" });
const prompt = element("p", { class: "hint", id: "operator-prompt" });
const goal = element("div", { id: "operator-goal", role: "status" });
byId("operator-menu").after(offer, pick, prompt, goal);

function why() {
  const { command, decision, menu, selection } = state;
  if (!command) return sentence(decoderStatus()?.message ?? "no decoder is running");
  if (command.fault) return `Fault: ${command.fault}.`;
  if (command.command) return fateOf(command.command);
  if (command.warming_up) return "Nothing fired: the decoder is warming up.";
  if (selection) return selection.practice ? "Practice: a pick moves nothing until the outputs are enabled." : "";
  if (!command.label) return `Undecided: ${decision?.reason || "no task fired"}.`;
  if (command.label !== "rest") return `“${command.label}” is detected${menu ? "" : ", but has no command"}.`;
  return decision?.reason ? `Nothing fired: ${decision.reason}.` : "Nothing fired.";
}

export function drawCommand() {
  const command = state.command?.command;
  setText(byId("command"), command ? commandText(command) : "No command", command ? "command on" : "command");
  setText(byId("why"), why());
  byId("unmapped").hidden = !decoderStatus()?.message.startsWith("no task is mapped");
  setText(byId("mapping-example"), `commands:=${state.labels?.[1] ?? "TASK"}=forward`);
  drawMenu(byId("operator-menu"));
  drawOffer(offer, state.selection);
  drawPick(pick, state.selection);
  setText(prompt, state.selection ? offerWords(state.selection).join(" ") : "");
  drawGoal(goal, state.goal);
}
