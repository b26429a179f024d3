// The operator's view of what the robot is doing and why, and of the person's choosing.

import { commandText, goalIsUnderWay, obstacleTo } from "./commands.js";
import { request } from "./connection.js";
import { byId, setText } from "./dom.js";
import { drawGoal, operatorsGoalWords } from "./goal.js";
import { drawOffer, drawPick, offerWords, subject } from "./selection.js";
import { baseStillMoves, decoderStatus, isStopped, state } from "./state.js";
import { sentence } from "./words.js";

const CAUSE_SECONDS = 30;

// The tick shows what the decoder reports, and not what was asked for.
byId("learning").addEventListener("click", (event) => {
  event.preventDefault();
  request("set_learning", { learning: !state.dialogue?.learning });
});

/** Words and a tone. Only odometry can say that the base moves or stands. */
function headline() {
  const { command, command_cause: last, goal, permit, is_moving } = state;
  if (baseStillMoves()) return ["✕ Still moving after a stop", "bad"];
  if (state.estop) return [isStopped() ? "■ Stopped" : "! Stop not confirmed", "bad"];
  if (goalIsUnderWay()) return [`▶ ${operatorsGoalWords(goal)[0]}`, "on"];
  const isLasting = permit?.state === "active" && last?.event === "command began" && !["stop", goal?.command].includes(last.command);
  const acting = command?.command || (isLasting && last.command);
  if (acting && !obstacleTo(acting)) return [commandText(acting), "on"];
  if (is_moving) return ["Moving, with no command", "on"];
  return [is_moving === false ? "Standing still" : "No command", ""];
}

function fateOf(command) {
  const obstacle = obstacleTo(command);
  if (obstacle) return `${commandText(command)} is not carried out: ${obstacle}.`;
  if (state.sayings.has(command)) return "It is a message, and moves nothing.";
  if (command === "stop") return "The robot is told to stop.";
  return state.robot ? "Sent to the outputs." : "Sent to the commander.";
}

function why() {
  const { command, command_cause: last, decision, selection } = state;
  if (!command) return sentence(decoderStatus()?.message ?? "no decoder is running");
  if (command.fault) return `Fault: ${command.fault}.`;
  if (last?.cause && last.event !== "command began" && last.age < CAUSE_SECONDS && ["", last.command].includes(command.command)) {
    return sentence(`${commandText(last.command)}${last.event === "command refused" ? " was refused" : ""}: ${last.cause}`);
  }
  if (command.command) return fateOf(command.command);
  if (command.warming_up) return "Nothing fired: the decoder is warming up.";
  if (selection) return selection.practice ? "Practice: a pick moves nothing until the outputs are enabled." : "";
  if (!command.label) return `Undecided: ${decision?.reason || "no task fired"}.`;
  if (command.label !== "rest") return `“${command.label}” is detected, but has no command.`;
  return decision?.reason ? `Nothing fired: ${decision.reason}.` : "Nothing fired.";
}

function drawChoosing() {
  const { selection, dialogue } = state;
  byId("choosing").hidden = !selection;
  if (!selection) return;
  byId("unshown").hidden = dialogue?.is_shown ?? true;
  byId("learning").checked = Boolean(dialogue?.learning);
  byId("learning").disabled = !dialogue;
  setText(byId("advice"), sentence(dialogue?.advice ?? ""));
  setText(byId("operator-path"), subject(selection));
  drawOffer(byId("operator-offer"), selection);
  drawPick(byId("operator-pick"), selection);
  setText(byId("operator-prompt"), selection.state === "stopped" ? "Nothing is offered, since Stop was pressed." : offerWords(selection).join(" "));
}

export function drawCommand() {
  const [words, tone] = headline();
  setText(byId("command"), words, `command ${tone}`);
  setText(byId("why"), why());
  byId("unmapped").hidden = !decoderStatus()?.message.startsWith("no task is mapped");
  setText(byId("mapping-example"), `commands:=${state.labels?.[1] ?? "TASK"}=forward`);
  drawGoal(byId("operator-goal"), state.goal, operatorsGoalWords);
  byId("operator-goal").classList.toggle("headlined", words.startsWith("▶"));
  drawChoosing();
}
