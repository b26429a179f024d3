// The map of the channels, each with its quality.

import { byId, element, rebuild, setText, shape } from "./dom.js";
import { SYMBOLS, qualityOf, worstFirst } from "./quality.js";
import { state } from "./state.js";
import { isTraced, traceFrom } from "./traces.js";
import { brief } from "./words.js";

const ROOM = 100;
const SMALLEST_MAP = 5 * ROOM;
const map = byId("cap-map");

function outline(className, radius, isShort) {
  const size = 2 * radius;
  return shape("rect", { class: className, x: -radius, y: -radius - 10, width: size, height: size, rx: isShort ? 6 : radius });
}

function build({ channels, map: places, short }) {
  const [xs, ys] = [places.map(([x]) => x * ROOM), places.map(([, y]) => -y * ROOM)];
  const [[left, width], [top, height]] = [xs, ys].map((values, axis) => {
    const [low, high] = [Math.min(...values), Math.max(...values)];
    const size = Math.max(high - low + ROOM, axis ? 0 : SMALLEST_MAP);
    return [(low + high - size) / 2, size];
  });
  map.setAttribute("viewBox", `${left} ${top} ${width} ${height}`);
  return channels.map((name, index) => {
    const radius = short[index] ? 18 : 25;
    const choose = (event) => (event.type === "click" || event.key === "Enter") && traceFrom(index);
    return shape(
      "g",
      { transform: `translate(${xs[index]} ${ys[index]})`, tabindex: 0, role: "button", click: choose, keydown: choose },
      shape("title"),
      outline("ring", radius + 5, short[index]),
      outline("body", radius, short[index]),
      shape("text", { class: "symbol", y: -1 }),
      shape("text", { class: "name", y: radius + 15 }, name.length > 9 ? `${name.slice(0, 8)}…` : name),
    );
  });
}

function summary(qualities) {
  if (!state.quality) return ["Waiting for data from the driver", ""];
  const count = (grade) => qualities.filter((quality) => quality.grade === grade).length;
  const words = `${count("good")} of ${qualities.length} channels are good`;
  if (!count("bad") && count("weak") <= qualities.length / 5) return [`✓ ${words}`, "good"];
  return count("bad") > qualities.length / 3 ? [`✕ ${words}`, "bad"] : [`! ${words}`, "warn"];
}

function note({ rate, has_layout, kind }) {
  const lacksCoupling = kind !== "eeg" && state.quality && !state.quality.coupling?.some(Number.isFinite);
  return [
    `${brief(rate)} samples a second.`,
    has_layout ? "Placed by the device's positions." : "The device gives no positions, so this is a plain grid.",
    lacksCoupling ? "Scalp coupling cannot be measured on this stream." : "",
    "Choose a channel to see its signal.",
  ].join(" ");
}

export function drawCapMap() {
  const { stream } = state;
  rebuild(map, stream && [stream.serial, stream.channels], () => (stream ? build(stream) : []));
  const qualities = (stream?.channels ?? []).map((name, index) => ({ name, index, ...qualityOf(index) }));
  const groups = [...map.children];
  qualities.forEach(({ name, grade, words }, index) => {
    const group = groups[index];
    const look = isTraced(index) ? `${grade} shown` : grade;
    if (group.getAttribute("class") !== look) group.setAttribute("class", look);
    setText(group.querySelector("title"), `${name}: ${words}`);
    setText(group.querySelector(".symbol"), SYMBOLS[grade]);
  });
  const [words, tone] = summary(qualities);
  setText(byId("cap-summary"), words, `headline ${tone}`);
  const advice = `Start a driver for the device “${state.setup.device}”, or rehearse with “nirs-bci calibrate --simulate”.`;
  setText(byId("cap-note"), stream ? note(stream) : advice, stream ? "hint" : "");
  for (const part of [map, byId("cap-legend")]) part.toggleAttribute("hidden", !stream);
  drawProblems(qualities);
}

/** The worst first. A row is kept while its words change, so that a click on it is not lost. */
function drawProblems(qualities) {
  const problems = qualities.filter((quality) => "fault" in quality).sort(worstFirst);
  const list = byId("cap-problems");
  rebuild(list, problems.map(({ index, name, grade }) => [index, name, grade]), () =>
    problems.map(({ index, name, grade }) => {
      const mark = element("i", { class: `mark ${grade}` }, SYMBOLS[grade]);
      const row = element("button", { click: () => traceFrom(index) }, mark, element("b", {}, name), element("span"));
      return element("li", {}, row);
    }),
  );
  problems.forEach(({ words }, place) => setText(list.children[place].querySelector("span"), words));
}
