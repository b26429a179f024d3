// The robot from above: the walls, its scan, the places, where it has been and where it is going.

import { plainTitle } from "./language.js";
import { colour, roundUp, stroke, surface, ticks, write } from "./plot.js";
import { history, state } from "./state.js";
import { brief } from "./words.js";

const SMALLEST_SPAN_METRES = 1.5;
// Red, green, blue and alpha of a cell that is unknown, free or a wall.
const CELL_COLOURS = [[0, 0, 0, 0], [240, 243, 245, 255], [86, 100, 111, 255]];
const ARROW = new Path2D("M14 0 L-9 9 L-4 0 L-9 -9 Z");

const pictures = new WeakMap();

function pictureOf(map) {
  if (!pictures.has(map)) {
    const cells = atob(map.cells);
    const image = new ImageData(map.width, map.height);
    for (let index = 0; index < cells.length; index++) image.data.set(CELL_COLOURS[cells.charCodeAt(index)], 4 * index);
    const picture = new OffscreenCanvas(map.width, map.height);
    picture.getContext("2d").putImageData(image, 0, 0);
    pictures.set(map, picture);
  }
  return pictures.get(map);
}

function cornersOf({ x, y, heading, resolution, width, height }) {
  const [cos, sin] = [Math.cos(heading) * resolution, Math.sin(heading) * resolution];
  return [[0, 0], [width, 0], [0, height], [width, height]].map(([u, v]) => [x + u * cos - v * sin, y + u * sin + v * cos]);
}

/** The pixels in a metre, the metres along each axis, and the pixel of a point. */
function fit(points, box, margin) {
  const sizes = [box.right - box.left, box.bottom - box.top];
  const ranges = [0, 1].map((axis) => points.map((point) => point[axis])).map((all) => [Math.min(...all), Math.max(...all)]);
  const scale = Math.min(...ranges.map(([low, high], axis) => sizes[axis] / Math.max(SMALLEST_SPAN_METRES, margin * (high - low))));
  const [xs, ys] = ranges.map(([low, high], axis) => [-1, 1].map((side) => (low + high + (side * sizes[axis]) / scale) / 2));
  return { scale, xs, ys, place: ([east, north]) => [box.left + (east - xs[0]) * scale, box.bottom - (north - ys[0]) * scale] };
}

function drawAxes(pen, box, { scale, xs, ys, place }) {
  const step = roundUp(45 / scale);
  for (const value of ticks(...xs, step)) {
    stroke(pen, ys.map((end) => place([value, end])));
    write(pen, brief(value), place([value, 0])[0], box.bottom + 12);
  }
  for (const value of ticks(...ys, step)) {
    stroke(pen, xs.map((end) => place([end, value])));
    write(pen, brief(value), box.left - 6, place([0, value])[1], { align: "right" });
  }
  write(pen, "x (m)", (box.left + box.right) / 2, box.bottom + 29);
  write(pen, "y (m)", 8, (box.top + box.bottom) / 2, { upright: true });
}

function drawAt(pen, pixel, heading, draw) {
  pen.save();
  pen.translate(...pixel);
  pen.rotate(-heading);
  draw();
  pen.restore();
}

function circle(pen, [x, y], radius) {
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
}

export function drawFloorPlan(canvas) {
  const { pen, width, height } = surface(canvas);
  const { pose, map, surroundings: { scan, plan, places } } = state;
  const box = { left: 50, right: width - 10, top: 6, bottom: height - 36 };
  const isPoint = (point) => point.every(Number.isFinite);
  const path = [...history.path, ...(pose ? [[pose.x, pose.y]] : [])].filter(isPoint);
  const spots = places.map(({ x, y }) => [x, y]);
  // The scan is left out, or the picture would jump with every sweep. Room is left for it.
  const room = scan.length && !map && pose ? [-2, 2].map((side) => [pose.x + side, pose.y + side]) : [];
  const points = [...path, ...plan, ...spots, ...room, ...(map ? cornersOf(map) : [])].filter(isPoint);
  if (!points.length) return;
  const view = fit(points, box, map ? 1.02 : 1.3);
  const { scale, place } = view;
  if (!(scale > 1e-6)) return;
  drawAxes(pen, box, view);

  pen.save();
  pen.beginPath();
  pen.rect(box.left, box.top, box.right - box.left, box.bottom - box.top);
  pen.clip();
  if (map) {
    drawAt(pen, place([map.x, map.y]), map.heading, () => {
      pen.scale(scale * map.resolution, -scale * map.resolution);
      pen.imageSmoothingEnabled = scale * map.resolution < 1;
      pen.drawImage(pictureOf(map), 0, 0);
    });
  }
  pen.fillStyle = colour("scan");
  for (const [x, y] of scan.map(place)) pen.fillRect(x - 1.5, y - 1.5, 3, 3);
  stroke(pen, path.map(place), { ink: "accent", width: 2.5 });
  stroke(pen, plan.map(place), { ink: "cue-ink", width: 2.5, dash: [6, 4] });
  const goal = plan.at(-1) ?? spots[places.findIndex(({ is_goal }) => is_goal)];
  if (goal) {
    pen.setLineDash([]);
    circle(pen, place(goal), 9);
    pen.stroke();
  }
  pen.fillStyle = colour("ink");
  places.forEach(({ name }, index) => {
    const [x, y] = place(spots[index]);
    circle(pen, [x, y], 3.5);
    pen.fill();
    write(pen, plainTitle(name), x, y - 17, { ink: "ink", bold: true, halo: true });
  });
  if (pose) drawAt(pen, place([pose.x, pose.y]), pose.heading, () => pen.fill(ARROW));
  pen.restore();
}
