// The robot from above, or else its joints or the stimulator's bursts over time.

import { byId, element, rebuild, setText } from "./dom.js";
import { drawFloorPlan } from "./floor_plan.js";
import { drawMeters } from "./meters.js";
import { drawLanes, scaleFor } from "./plot.js";
import { WINDOW_SECONDS, history, state, stimulator } from "./state.js";
import { number } from "./words.js";

const MOST_JOINT_LANES = 4;

const legend = element("ul", { class: "legend", id: "floor-legend" });
const unplaced = element("p", { class: "callout warn", id: "unplaced" });
byId("path").after(legend, unplaced);

const degrees = (radians) => number((radians * 180) / Math.PI, 0, "°");

/** `series` pairs each lane's name with its points. */
function drawOverTime(series, unit) {
  const lanes = series.map(([name, points]) => {
    const scale = scaleFor([1, ...points.map(([, value]) => value)], series.length);
    return { name, ...scale, lines: [{ points, ink: "accent", width: 2 }] };
  });
  drawLanes(byId("path"), lanes, { seconds: WINDOW_SECONDS, gap: Infinity, unit, empty: "" });
}

const jointLane = (name, index) => [name, history.joints.map(({ time, angles }) => [time, angles?.[index]])];

/** Only the bursts are drawn: a line at 0 would claim the times of which nothing was reported. */
function burstOutlines() {
  const shown = stimulator().recent_bursts.filter(([, end]) => end > state.now - WINDOW_SECONDS);
  return shown.flatMap(([start, end, current]) => [[start, 0], [start, current], [end, current], [end, 0], [end, NaN]]);
}

function drawLegend() {
  const { scan, plan, places, unplaced: missing } = state.surroundings;
  const keys = [
    ...(state.map ? [["key wall", "walls"]] : []),
    ...(scan.length ? [["key scan", "scan"]] : []),
    ...(state.map || plan.length ? [["line", "path"]] : []),
    ...(plan.length ? [["line plan", "plan"]] : []),
    ...(plan.length || places.some(({ is_goal }) => is_goal) ? [["key target", "goal"]] : []),
  ];
  rebuild(legend, keys, () => keys.map(([look, name]) => element("li", {}, element("i", { class: look }), name)));
  const frame = state.surroundings.frame;
  setText(unplaced, frame && missing.length ? `Not drawn, since tf has no link to “${frame}”: ${missing.join(", ")}.` : "");
}

function jointMeter(name, angle) {
  const at = 0.5 + Math.atan2(Math.sin(angle), Math.cos(angle)) / (2 * Math.PI);
  return { name, from: Math.min(at, 0.5), to: Math.max(at, 0.5), tick: 0.5, words: number(angle, 2, " rad") };
}

export function drawRobot() {
  const { pose, joints, map } = state;
  const isFromAbove = Boolean(pose || map);
  const isReporting = Boolean(isFromAbove || joints || stimulator());
  byId("path").hidden = !isReporting;
  byId("no-robot").hidden = Boolean(pose || joints || stimulator());
  byId("robot").classList.toggle("mapped", Boolean(map));
  setText(byId("robot-title"), isReporting && !isFromAbove && !joints ? "Stimulation" : "Robot");
  drawLegend();
  if (isFromAbove) drawFloorPlan(byId("path"));
  else if (joints) drawOverTime(joints.name.slice(0, MOST_JOINT_LANES).map(jointLane), "Position (rad)");
  else if (isReporting) drawOverTime([["", burstOutlines()]], "Current (mA)");
  const words = pose && `x ${number(pose.x, 2, " m")} · y ${number(pose.y, 2, " m")} · heading ${degrees(pose.heading)}`;
  setText(byId("pose"), words ?? "");
  drawMeters(byId("joints"), (joints?.name ?? []).map((name, index) => jointMeter(name, joints.position[index] ?? NaN)));
}
