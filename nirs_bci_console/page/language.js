// The participant's words, which all come from the language file.

import { state } from "./state.js";
import { capitalised } from "./words.js";

const entry = (table, key) => (Object.hasOwn(table, key) ? table[key] : "");

/** Empty if there is no such word. */
export function word(key, blanks = {}) {
  const { words, direction } = state.setup.language;
  // A Latin name within right-to-left text must not reorder what is around it.
  const isolated = (text) => (direction === "rtl" ? `\u2068${text}\u2069` : text);
  return entry(words, key).replace(/\{(\w+)\}/g, (_, name) => isolated(blanks[name]));
}

/** Text from the lab's other files, translated if the language file has it. */
export const phrase = (text) => entry(state.setup.language.phrases, text) || text;

/** The robot file's title, or else the name. */
export const plainTitle = (item) => state.titles.get(item) || capitalised(item.replaceAll("_", " "));

export const title = (item) => word(`item_${item}`) || phrase(plainTitle(item));

/** `given` is the protocol's instruction for the task, which may be empty. */
export const instruction = (task, given) =>
  capitalised(given ? phrase(given) : word(`task_${task || "switch"}`) || phrase(task.replaceAll("_", " ")));

export const decimal = (value) => value.toLocaleString(state.setup.language.code, { maximumFractionDigits: 1 });

export function markLanguage(node) {
  const { code, direction } = state.setup.language;
  if (node.lang !== code || node.dir !== direction) Object.assign(node, { lang: code, dir: direction });
}
