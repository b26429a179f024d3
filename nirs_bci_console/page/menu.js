// The menu that gives every command from one mental switch.

import { commandWords, fateOf } from "./commands.js";
import { element, rebuild, setText } from "./dom.js";
import { state } from "./state.js";

const PROMPTS = {
  asleep: "The menu is asleep. Do the task to wake it.",
  scanning: "Start the task when your command lights up.",
  confirming: "Rest, then do the task again to confirm.",
  waiting: "Rest, and the menu will start.",
};

function prompt(menu) {
  if (state.estop) return "Nothing is offered, since Stop was pressed.";
  const words = menu.state === "acting" ? `${fateOf(menu.item)} You can rest.` : (PROMPTS[menu.state] ?? "");
  return menu.remaining > 0 ? `${words} ${Math.ceil(menu.remaining)} s` : words;
}

export function drawMenu(container, menu = state.menu) {
  container.hidden = !menu;
  if (!menu) return;
  const items = menu.items.map((command) => [...commandWords(command), !state.estop && command === menu.item]);
  const item = ([symbol, title, isLit]) => element("li", { "aria-current": isLit && "true" }, element("i", {}, symbol), title);
  rebuild(container, items, () => [element("ul", {}, items.map(item)), element("p")]);
  setText(container.lastElementChild, prompt(menu));
}
