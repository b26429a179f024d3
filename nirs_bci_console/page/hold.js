// The dead-man switch (hold-to-run). It lasts only while a finger is on the button or on the key.

import { hold, isLost } from "./connection.js";
import { byId } from "./dom.js";
import { isShortcut } from "./keyboard.js";

const button = byId("hold");

function setHeld(held) {
  hold(held);
  button.ariaPressed = String(held);
}

export const releaseHold = () => setHeld(false);

function press() {
  const isOnScreen = button.offsetParent !== null;
  if (isOnScreen && !isLost()) setHeld(true);
}

button.addEventListener("pointerdown", (event) => event.button === 0 && press());
button.addEventListener("contextmenu", (event) => event.preventDefault());
addEventListener("keydown", (event) => {
  const isHoldKey = event.key.toLowerCase() === "h" || (event.key === "Enter" && event.target === button);
  if (!isHoldKey || !isShortcut(event)) releaseHold();
  else if (!event.repeat) press();
});

for (const name of ["pointerleave", "blur"]) button.addEventListener(name, releaseHold);
for (const name of ["pointerup", "pointercancel", "keyup", "blur", "hashchange", "visibilitychange"]) {
  addEventListener(name, releaseHold);
}
