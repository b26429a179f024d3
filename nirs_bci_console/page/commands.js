// What kind of thing an item is, and what comes of a command.

import { plainTitle, word } from "./language.js";
import { state } from "./state.js";

const SYMBOLS = new Map(
  Object.entries({ forward: "↑", back: "↓", turn_left: "↶", turn_right: "↷", stop: "■", raise_arm: "⇧", undo: "⟲", sleep: "☾" }),
);

export const symbolOf = (item) => (state.sayings.get(item)?.isHelp ? "✚" : (SYMBOLS.get(item) ?? ""));

/** For the operator. */
export const commandText = (command) => `${symbolOf(command)} ${plainTitle(command)}`.trim();

const isDecodersOwn = (item) => Boolean(word(`item_${item}`));

/** The decoder checks its menus against the robot file, so what is no command is a menu. */
export const isMenu = (item) => state.titles.size > 0 && !state.titles.has(item) && !isDecodersOwn(item);

export const needsOutputs = (item) => !isDecodersOwn(item) && !isMenu(item) && !state.sayings.has(item);

export const goalIsUnderWay = () => ["running", "cancelling"].includes(state.goal?.state);

/** Why the command is not carried out now. Empty if we know of no reason. */
export function obstacleTo(command) {
  if (state.sayings.has(command)) return "";
  if (command !== "stop" && state.robot && !state.titles.has(command)) return "the robot has no such command";
  if (state.estop) return "Stop was pressed";
  if (!state.permit) return "no commander is reporting";
  if (state.permit.state !== "active") return "the outputs are not on";
  return goalIsUnderWay() && ![state.goal.command, "stop"].includes(command) ? "only Stop is taken while a goal runs" : "";
}
