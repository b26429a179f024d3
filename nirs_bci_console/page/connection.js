// The socket to the console. Each frame is answered with a heartbeat: no timer is involved,
// because a browser slows the timers of a background tab.

const RETRY_MS = 1000;

let socket = null;
let patienceMs = 2000;
let heardAt = -Infinity;
let held = false;
let stopIsOwed = false;
let stoppedAt = -Infinity;
let lossTimer = 0;
let describe = null; // Gives what this page presents, and how well it suits as the loudspeaker.

/** Has a "change" after each frame and each loss, also in a tab that is not being drawn. */
export const link = new EventTarget();

export const patience = () => patienceMs;

export const isLost = () => socket?.readyState !== WebSocket.OPEN || performance.now() - heardAt > patienceMs;

function transmit(message) {
  if (socket?.readyState === WebSocket.OPEN) socket.send(JSON.stringify(message));
}

/** Dropped while the connection is lost. The console refuses one that was held up on its way. */
export function request(action, details = {}) {
  if (!isLost()) transmit({ action, ...details });
}

/** A stop that may not have arrived is sent again as soon as it can be. */
export function stop() {
  stopIsOwed = isLost();
  stoppedAt = performance.now();
  transmit({ action: "stop", by_participant: !document.getElementById("participant").hidden });
}

export function hold(isHeld) {
  if (isHeld === held) return;
  held = isHeld;
  transmit({ action: "hold", held });
}

/** A cue or a light has just been painted, or has begun to be spoken. */
export const presented = ({ action, cue }) => request(action, { cue, ...describe() });

export function connect({ onFrame, onLoss, describePage }) {
  describe = describePage;
  function lose() {
    onLoss();
    link.dispatchEvent(new Event("change"));
  }
  function open() {
    socket = new WebSocket(`ws://${location.host}/socket`);
    socket.onmessage = (event) => {
      const frame = JSON.parse(event.data);
      if (isLost()) onLoss();
      if (frame.setup) patienceMs = 1000 * frame.setup.heartbeat_timeout;
      // An old frame means that the server lives, but the node behind it hangs.
      heardAt = performance.now() - 1000 * frame.age;
      if (stopIsOwed) stop();
      transmit({ action: "heartbeat", held, ...describe() });
      onFrame(frame);
      link.dispatchEvent(new Event("change"));
      // A background tab runs a repeating timer once a minute, but this one within a second.
      clearTimeout(lossTimer);
      lossTimer = setTimeout(lose, heardAt + patienceMs + 50 - performance.now());
    };
    socket.onclose = () => {
      // The link may have been dead already when the button was pressed.
      stopIsOwed ||= stoppedAt > heardAt - RETRY_MS;
      lose();
      setTimeout(open, RETRY_MS);
    };
  }
  open();
  setInterval(() => isLost() && lose(), 250);
}
