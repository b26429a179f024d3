// What a command is called, and what comes of it.

import { state } from "./state.js";
import { capitalised } from "./words.js";

const SYMBOLS = new Map(
  Object.entries({ forward: "↑", back: "↓", turn_left: "↶", turn_right: "↷", stop: "■", raise_arm: "⇧" }),
);

/** A symbol, which may be empty, and the robot file's title. */
export function commandWords(command) {
  const title = state.titles.get(command) || capitalised(command.replaceAll("_", " "));
  return [SYMBOLS.get(command) ?? "", title];
}

export const commandText = (command) => commandWords(command).join(" ").trim();

export const robotLacks = (command) => command !== "stop" && Boolean(state.robot) && !state.robot.names.includes(command);

/** Why the command moves nothing now. Empty if we know of no reason. */
export function obstacleTo(command) {
  if (robotLacks(command)) return "the robot has no such command";
  if (state.estop) return "Stop was pressed";
  if (!state.permit) return "no commander is reporting";
  if (!state.permit.granted) return "the outputs are not on";
  const isBusy = ["running", "cancelling"].includes(state.goal?.state) && ![state.goal.command, "stop"].includes(command);
  return isBusy ? "only Stop is taken while a goal runs" : "";
}

/** What comes of a command that is being sent. */
export function fateOf(command) {
  const obstacle = obstacleTo(command);
  if (obstacle) return `Not carried out: ${obstacle}.`;
  if (command === "stop") return "The robot is told to stop.";
  return state.robot ? "Sent to the outputs." : "Sent to the commander.";
}
