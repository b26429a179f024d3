// The items on offer and the pick, in use and in a copy task. Both views draw them.

import { isMenu, needsOutputs, obstacleTo, symbolOf } from "./commands.js";
import { element, rebuild, setText } from "./dom.js";
import { decimal, instruction, markLanguage, phrase, title, word } from "./language.js";
import { state } from "./state.js";
import { number } from "./words.js";

// The tiles in a row, by the number of items, so that the rows are about equally full.
const COLUMNS = [1, 1, 2, 3, 4, 3, 3, 4, 4, 3, 4, 4, 4];

const hasOneTask = ({ items }) => items.every(({ task }) => task === items[0].task);
const seconds = (time) => word("seconds", { seconds: decimal(Math.ceil(time)) });

export const isPicked = (offer) => offer?.state === "picked";

/** A copy task, in the form of the decoder's selection. */
export function copyOffer({ items, wanted, lit, upcoming, effort_duration, effort_left, task, choice }) {
  return {
    state: choice ? "picked" : wanted ? "offering" : "over",
    choice,
    wanted,
    effort_duration,
    items: items.map((command) => ({
      command,
      task,
      lit: lit.includes(command),
      upcoming: upcoming.includes(command),
      effort_left: command === wanted ? effort_left : 0,
    })),
  };
}

export function taskWords(task) {
  const { instruction: cued, instructions = {} } = state.participant;
  return instruction(task, cued ?? (Object.hasOwn(instructions, task) ? instructions[task] : ""));
}

export const itemTitle = (item) =>
  item === "undo" && state.dialogue?.undoable ? word("undo_item", { item: title(state.dialogue.undoable) }) : title(item);

/** What the offer is about: the item to copy, a question, sleep, or the open menus. */
export function subject(offer) {
  if (offer.wanted !== undefined) return offer.wanted && word("choose", { item: title(offer.wanted) });
  const { question = "", path = [], wake_step: step, wake_steps: steps } = state.dialogue ?? {};
  if (offer.state === "asleep") return step ? word("waking", { step: decimal(step), steps: decimal(steps) }) : word("asleep");
  return phrase(question) || path.map(title).join(" › ");
}

/** When to make an effort, and what effort. Sums cannot be read by ear, so the person makes them up. */
export function effortWords(offer, isByEar = false) {
  const hasSums = isByEar && (state.participant.needs_sums || (offer.wanted && state.participant.sum));
  const task = hasSums ? word("own_sums") : hasOneTask(offer) ? taskWords(offer.items[0].task) : word("its_task");
  return [word(isByEar ? "when_heard" : "when_lit", { seconds: decimal(offer.effort_duration) }), task];
}

/** A lead-in, and what to do now. */
export function offerWords(offer, isByEar) {
  if (["offering", "asleep"].includes(offer.state) && offer.items.length) return effortWords(offer, isByEar);
  if (offer.state !== "waiting") return ["", word("rest")];
  return state.command?.fault ? ["", word("please_wait")] : [word("soon"), word("rest")];
}

/** The task that an item needs, if not all need the same. */
export const itemTask = (offer, { task }) => (hasOneTask(offer) ? "" : taskWords(task));

/** A heading, the item, and why nothing comes of it. */
export function pickWords({ choice, practice }) {
  const isVoid = needsOutputs(choice) && state.participant.mode !== "copy" && (practice || obstacleTo(choice));
  const undone = choice === "undo" && state.pick?.undoes;
  const item = undone ? word("taken_back", { item: title(undone) }) : title(choice);
  return [word(isVoid && practice ? "practice_pick" : "picked"), item, isVoid ? word("nothing_moves") : ""];
}

function cue({ lit, upcoming, effort_left }) {
  if (lit) return effort_left > 0 ? `${word("now")} · ${seconds(effort_left)}` : word("now");
  if (effort_left > 0) return `${word("keep_going")} · ${seconds(effort_left)}`;
  return upcoming ? word("next") : "";
}

function tile([symbol, name, note, opensMenu, longestCue]) {
  return element(
    "li",
    { class: opensMenu && "submenu" },
    element("span", { class: "cue", "data-longest": longestCue }),
    element("b", {}, symbol && element("i", {}, symbol), name),
    note && element("small", {}, note),
    element("div", { class: "confidence" }, element("progress", { "aria-label": name }), element("span")),
  );
}

export function drawOffer(list, offer) {
  list.hidden = !offer || ["picked", "stopped", "over"].includes(offer.state);
  if (list.hidden) return;
  const { items, wanted } = offer;
  const longestCue = cue({ effort_left: offer.effort_duration });
  const faces = items.map(({ command, ...item }) =>
    [symbolOf(command), itemTitle(command), itemTask(offer, item), !wanted && isMenu(command), longestCue]);
  markLanguage(list);
  rebuild(list, faces, () => faces.map(tile));
  list.style.setProperty("--columns", COLUMNS[items.length] ?? 5);
  list.classList.toggle("crowded", items.length > 6);
  list.classList.toggle("waiting", offer.state === "waiting");
  items.forEach((item, index) => {
    const node = list.children[index];
    const [bar, share] = node.lastElementChild.children;
    node.ariaCurrent = item.lit ? "true" : null;
    node.classList.toggle("next", item.upcoming && !item.lit);
    node.classList.toggle("going", item.effort_left > 0 && !item.lit);
    node.classList.toggle("wanted", item.command === wanted);
    setText(node.firstElementChild, cue(item));
    node.lastElementChild.hidden = Boolean(wanted);
    bar.value = item.probability ?? 0;
    setText(share, number(100 * item.probability, 0, "%"));
  });
}

export function drawPick(panel, offer) {
  panel.hidden = !isPicked(offer);
  if (panel.hidden) return;
  const [heading, item, note] = pickWords(offer);
  markLanguage(panel);
  rebuild(panel, [heading, item, note], () => [element("span", {}, `✓ ${heading}`), element("b", {}, item), note && element("span", {}, note)]);
  panel.classList.toggle("idle", Boolean(note));
}
