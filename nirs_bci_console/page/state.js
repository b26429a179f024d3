// The newest frame, and the history that the frames have brought.

export const WINDOW_SECONDS = 90;
const EEG_SECONDS = 8;
const LONGEST_PATH = 5000;

export const state = { titles: new Map(), sayings: new Map() };
export const history = { samples: [], markers: [], decisions: [], joints: [], path: [] };

export const traceSeconds = () => (state.stream?.kind === "eeg" ? EEG_SECONDS : WINDOW_SECONDS);

function dropWhile(list, isOld) {
  const kept = list.findIndex((entry, index) => !isOld(entry, list[index + 1]));
  list.splice(0, kept < 0 ? list.length : kept);
}

export function takeFrame({ news, ...frame }) {
  const isNewConnection = "setup" in frame; // It brings the whole history.
  if (isNewConnection || frame.surroundings.frame !== state.surroundings.frame) history.path = [];
  state.map = news.map.at(-1) ?? (isNewConnection ? null : state.map);
  if (frame.robot) state.titles = new Map(frame.robot.names.map((name, index) => [name, frame.robot.titles[index]]));
  if (frame.robot_actions) {
    const { names, texts, is_help } = frame.robot_actions;
    state.sayings = new Map(names.flatMap((name, index) => (texts[index] || is_help[index] ? [[name, { isHelp: is_help[index] }]] : [])));
  }
  if ("stream" in frame) Object.assign(history, { samples: [], markers: [], decisions: [], joints: [] });
  const labels = frame.decision?.labels;
  if (labels && state.labels && String(labels) !== String(state.labels)) history.decisions = [];
  Object.assign(state, frame, { labels: labels ?? state.labels });

  news.samples.times.forEach((time, index) => history.samples.push({ time, row: news.samples.rows[index] }));
  history.decisions.push(...news.decisions.map(([time, label, evidence]) => ({ time, label, evidence })));
  state.now = Math.max(state.now, history.samples.at(-1)?.time ?? 0); // News may be newer than its frame.
  history.markers.push(...news.markers);
  if (state.now !== history.joints.at(-1)?.time) history.joints.push({ time: state.now, angles: state.joints?.position });
  history.path.push(...news.path);

  dropWhile(history.samples, ({ time }) => time < state.now - traceSeconds());
  for (const list of [history.decisions, history.joints]) dropWhile(list, ({ time }) => time < state.now - WINDOW_SECONDS);
  dropWhile(history.markers, (_, next) => next?.onset < state.now - WINDOW_SECONDS);
  history.path.splice(0, history.path.length - LONGEST_PATH);
}

/** The cued tasks. A later marker ends one that is still open. */
export function cues() {
  return history.markers
    .map(({ label, onset, duration }, index) => {
      const next = history.markers[index + 1]?.onset ?? Infinity;
      return { label, onset, end: Math.min(next, duration ? onset + duration : Infinity) };
    })
    .filter(({ label }) => label !== "rest");
}

export const stimulator = () => state.outputs.find(({ kind }) => kind === "stimulator");

/** A commander confirms it, and adds no doubt. `state.estop` says only that a stop was asked for. */
export const isStopped = () => state.permit?.state === "estop" && !state.permit.reason.includes(";");

export const baseStillMoves = () => Boolean(state.permit?.reason.includes("still moving"));

export const decoderStatus = () => state.nodes.find((node) => node.name === "decoder" || "model" in node.values);
