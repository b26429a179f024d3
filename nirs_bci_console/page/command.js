// The present command, or why there is none.

import { byId, setText } from "./dom.js";
import { drawMenu } from "./menu.js";
import { decoderStatus, state } from "./state.js";
import { commandWords, sentence } from "./words.js";

function why() {
  const { command, decision, permit, menu } = state;
  if (!command) return sentence(decoderStatus()?.message ?? "no decoder is running");
  if (command.fault) return `Fault: ${command.fault}.`;
  if (command.command) return permit?.granted ? "Sent to the outputs." : "Not carried out: the outputs are not on.";
  if (command.warming_up) return "Nothing fired: the decoder is warming up.";
  if (!command.label) return `Undecided: ${decision?.reason || "no task fired"}.`;
  if (command.label !== "rest") return `“${command.label}” is detected${menu ? "" : ", but has no command"}.`;
  return decision?.reason ? `Nothing fired: ${decision.reason}.` : "Nothing fired.";
}

export function drawCommand() {
  const command = state.command?.command;
  setText(byId("command"), command ? commandWords(command).join(" ") : "No command", command ? "command on" : "command");
  setText(byId("why"), why());
  byId("unmapped").hidden = !decoderStatus()?.message.startsWith("no task is mapped");
  setText(byId("mapping-example"), `commands:=${state.labels?.[1] ?? "TASK"}=forward`);
  drawMenu(byId("operator-menu"));
}
