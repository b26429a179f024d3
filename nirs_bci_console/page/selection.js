// Cue-locked selection: the items on offer, and the pick. Both views draw them.

import { commandText, commandWords, obstacleTo, robotLacks } from "./commands.js";
import { element, rebuild, setText } from "./dom.js";
import { state } from "./state.js";
import { capitalised, number, sentence } from "./words.js";

// The tiles in a row, by the number of items, so that the rows are about equally full.
const COLUMNS = [1, 1, 2, 3, 4, 3, 3, 4, 4, 3, 4, 4, 4];

const isStopped = (selection) => state.estop || selection.state === "stopped";
const hasOneTask = ({ items }) => items.every(({ task }) => task === items[0].task);
const seconds = (time) => `${Math.ceil(time)} s`;

export const isPicked = (selection) => selection?.state === "picked" && !isStopped(selection);

function instruction(task) {
  const instructions = state.participant.instructions ?? {};
  return capitalised(Object.hasOwn(instructions, task) ? instructions[task] : task);
}

/** A lead-in, and what to do. */
export function offerWords(selection) {
  if (isStopped(selection)) return ["", "Nothing is offered, since Stop was pressed."];
  if (isPicked(selection)) return ["", "You can rest."];
  if (selection.state !== "offering" || !selection.items.length) {
    const fault = state.command?.fault;
    return fault ? [sentence(fault), "Please wait."] : ["The choices will light up soon.", "Rest."];
  }
  const length = `${Number(selection.effort_duration.toFixed(1))} s`;
  const task = hasOneTask(selection) ? instruction(selection.items[0].task) : "Do the task that it names";
  const isStopAlone = selection.items.every(({ command }) => command === "stop");
  return [`${isStopAlone ? "Only if you want to stop, when it" : "When your choice"} lights up, for ${length}:`, sentence(task)];
}

function cue({ lit, upcoming, effort_left }) {
  if (lit) return effort_left > 0 ? `Now · ${seconds(effort_left)}` : "Now";
  if (effort_left > 0) return `Keep going · ${seconds(effort_left)}`;
  return upcoming ? "Next" : "";
}

function tile([[symbol, title], note]) {
  return element(
    "li",
    {},
    element("span", { class: "cue" }),
    element("b", {}, symbol && element("i", {}, symbol), title),
    note && element("small", {}, note),
    element("div", { class: "confidence" }, element("progress", { "aria-label": `Confidence in ${title}` }), element("span")),
  );
}

export function drawOffer(list, selection) {
  list.hidden = !selection || isStopped(selection) || isPicked(selection);
  if (list.hidden) return;
  const { items } = selection;
  const note = ({ command, task }) => (robotLacks(command) ? "Not on this robot" : !hasOneTask(selection) && instruction(task));
  const faces = items.map((item) => [commandWords(item.command), note(item)]);
  rebuild(list, faces, () => faces.map(tile));
  list.style.setProperty("--columns", COLUMNS[items.length] ?? 5);
  list.classList.toggle("crowded", items.length > 6);
  list.classList.toggle("waiting", selection.state !== "offering");
  items.forEach((item, index) => {
    const node = list.children[index];
    const [bar, share] = node.lastElementChild.children;
    node.ariaCurrent = item.lit ? "true" : null;
    node.classList.toggle("next", item.upcoming && !item.lit);
    node.classList.toggle("going", item.effort_left > 0 && !item.lit);
    setText(node.firstElementChild, cue(item));
    bar.value = item.probability ?? 0;
    setText(share, number(100 * item.probability, 0, "%"));
  });
}

export function drawPick(panel, selection) {
  panel.hidden = !isPicked(selection);
  if (panel.hidden) return;
  const obstacle = selection.practice ? "" : obstacleTo(selection.choice);
  const heading = selection.practice ? "✓ Practice pick" : "✓ Picked";
  const note = selection.practice ? "Nothing moves for it." : obstacle && `Not carried out: ${obstacle}.`;
  const lines = [heading, commandText(selection.choice), note];
  rebuild(panel, lines, () => [element("span", {}, heading), element("b", {}, lines[1]), note && element("span", {}, note)]);
  panel.classList.toggle("idle", Boolean(note));
}
