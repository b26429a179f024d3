// Stop, the switch, and the keys. The space bar stops wherever the focus is, and never presses anything else.

import { request, stop } from "./connection.js";
import { byId } from "./dom.js";

const VIEW_KEYS = { 1: "cap", 2: "calibrate", 3: "drive", p: "participant" };
const PARTICIPANT_KEYS = { e: "toggle-ear", s: "toggle-sums", b: "toggle-feedback", f: "full-screen", escape: "leave" };

const isSpace = (event) => event.code === "Space" || event.key === " ";

/** A question has spaces between its words. Any other space there is a stop, as everywhere. */
const endsAWord = ({ target, repeat, isComposing }) =>
  target.id === "question" && (isComposing || (!repeat && /\S$/.test(target.value.slice(0, target.selectionStart))));

const setSwitch = (pressed) => request("switch", { pressed });

export const isShortcut = (event) =>
  !(event.ctrlKey || event.metaKey || event.altKey || event.target.type === "text");

function onKeyDown(event) {
  if (isSpace(event)) {
    if (endsAWord(event)) return;
    event.preventDefault();
    stop();
  } else if (event.key === "Enter" && !byId("participant").hidden) {
    event.preventDefault(); // Whichever button has the focus, this is the person's switch.
    if (!event.repeat) setSwitch(true);
  } else if (event.key === "Enter" && event.repeat) {
    event.preventDefault(); // A held key must not run on into the next button.
  } else if (event.key === "Enter" && ["checkbox", "radio"].includes(event.target.type)) {
    event.target.click(); // In the space bar's stead.
  } else if (isShortcut(event)) {
    const key = event.key.toLowerCase();
    if (byId("participant").hidden) {
      if (key in VIEW_KEYS) location.hash = VIEW_KEYS[key];
    } else if (key in PARTICIPANT_KEYS) {
      byId(PARTICIPANT_KEYS[key]).click();
    }
  }
}

addEventListener("keydown", onKeyDown, { capture: true });
addEventListener("keyup", (event) => isSpace(event) && event.preventDefault(), { capture: true });
addEventListener("keyup", ({ key }) => key === "Enter" && setSwitch(false));
// A mouse is the operator's, who may click only to give the window the focus.
byId("participant").addEventListener("pointerdown", ({ pointerType, target }) => {
  if (pointerType !== "mouse" && !target.closest(".bar, button")) setSwitch(true);
});
for (const name of ["pointerup", "pointercancel", "blur"]) addEventListener(name, () => setSwitch(false));

for (const button of document.querySelectorAll(".stop")) {
  button.addEventListener("pointerdown", stop); // A hurried press may slide off before it is a click.
  button.addEventListener("click", stop);
}
