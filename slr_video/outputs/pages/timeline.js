// A lane for each camera: grey where there is footage, hatched where there is none, and events on it.
const TICKS = [1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21600, 43200, DAY, 2 * DAY, 7 * DAY, 30 * DAY, 365 * DAY];
const TICK_PIXELS = 75;
const MOST_LANES = 6;
const AXIS_HEIGHT = 18;
// The fewest seconds that it can show, the factor of a zoom button, and the pixels that make a drag.
const NARROWEST = 5;
const ZOOM_STEP = 3;
const DRAG = 4;
let axis = { start: 0, end: 1, lanes: [], laneHeight: 1 };
// The times that the user has zoomed to, and a drag that is going on.
let zoomed = null;
let drag = null;

const inCamera = (recording) => !$("camera").value || recording.camera === $("camera").value;
const dayStart = () => Date.parse($("day").value) / 1000;
const laneOf = (recording) => Math.max(axis.lanes.indexOf(recording.camera), 0);
const timeAt = (x) => axis.start + (x / $("timeline").clientWidth) * (axis.end - axis.start);

function wholeRange() {
  const [from, to] = $("day").value ? [dayStart(), dayStart() + DAY] : [-Infinity, Infinity];
  const spans = recordings.filter(inCamera).flatMap((r) => r.spans).filter(([start, end]) => end > from && start < to);
  const start = Math.max(spans.reduce((least, span) => Math.min(least, span[0]), Infinity), from);
  const end = Math.min(spans.reduce((most, span) => Math.max(most, span[1]), -Infinity), to);
  return end > start ? { start, end } : { start: 0, end: 1 };
}

function showRange(start, length) {
  const whole = wholeRange();
  const first = clamp(start, whole.start, whole.end - length);
  zoomed = length < whole.end - whole.start ? { start: first, end: first + length } : null;
  drawTimeline();
}

// The time `around` stays where it is.
function zoom(factor, around) {
  const before = axis.end - axis.start;
  const length = Math.max(before / factor, NARROWEST);
  showRange(around - ((around - axis.start) / before) * length, length);
}

function zoomOnCurrent(factor) {
  const isInView = current && current.at >= axis.start && current.at <= axis.end;
  zoom(factor, isInView ? current.at : (axis.start + axis.end) / 2);
}

function drawTimeline() {
  const hasLanes = !$("camera").value && cameras.length > 1 && cameras.length <= MOST_LANES;
  axis = { ...(zoomed ?? wholeRange()), lanes: hasLanes ? cameras : [""], laneHeight: hasLanes ? 20 : 30 };
  const canvas = $("timeline");
  const across = canvas.clientWidth;
  const down = axis.lanes.length * axis.laneHeight;
  canvas.style.height = `${down + AXIS_HEIGHT}px`;
  canvas.width = across * devicePixelRatio;
  canvas.height = (down + AXIS_HEIGHT) * devicePixelRatio;
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  const x = (time) => ((time - axis.start) / (axis.end - axis.start)) * across;
  drawHatching(pen, across, down);
  drawBars(pen, x, across);
  drawLabels(pen, x, across, down);
  $("zoom-out").disabled = !zoomed;
}

function drawHatching(pen, across, down) {
  pen.strokeStyle = "#33373f";
  for (let left = -down; left < across; left += 7) {
    pen.moveTo(left, down);
    pen.lineTo(left + down, 0);
  }
  pen.stroke();
}

function drawBars(pen, x, across) {
  function bar(recording, from, to, inset) {
    if (to < axis.start || from > axis.end) return;
    const left = Math.max(Math.floor(x(from)), 0);
    const width = Math.max(Math.min(Math.ceil(x(to)), across) - left, 2);
    pen.fillRect(left, laneOf(recording) * axis.laneHeight + inset, width, axis.laneHeight - 2 * inset);
  }
  pen.fillStyle = "#3b404b";
  for (const recording of recordings.filter((r) => inCamera(r) && r.searched)) {
    for (const [from, to] of recording.spans) bar(recording, from, to, 0.5);
  }
  pen.fillStyle = "#d98a25";
  for (const event of shown) bar(event.recording, event.at, event.at + event.length, 3);
  pen.fillStyle = "#fff0d0";
  if (current) bar(current.recording, current.at, current.at + current.length, 1);
}

function tickLabel(time, step) {
  if (!clocked.length) return elapsed(time);
  return time % DAY ? timeOfDay(time).slice(0, step < 60 ? 8 : 5) : dateOf(time);
}

function drawLabels(pen, x, across, down) {
  Object.assign(pen, { font: "11px system-ui", fillStyle: "#fff", strokeStyle: "#16181c", lineWidth: 3 });
  axis.lanes.forEach((name, lane) => {
    pen.strokeText(name, 4, lane * axis.laneHeight + 14);
    pen.fillText(name, 4, lane * axis.laneHeight + 14);
  });
  pen.fillStyle = "#a3a9b5";
  const step = TICKS.find((tick) => x(axis.start + tick) > TICK_PIXELS) ?? TICKS.at(-1) * Math.ceil(TICK_PIXELS / x(axis.start + TICKS.at(-1)));
  const last = clocked.length ? Math.min(axis.end, clockEnd) : axis.end;
  for (let time = Math.ceil(axis.start / step) * step; time < last; time += step) {
    const label = tickLabel(time, step);
    pen.fillRect(x(time), down, 1, 5);
    if (x(time) + pen.measureText(label).width < across - 3) pen.fillText(label, x(time) + 3, down + 14);
  }
}

function nearest(candidates, time) {
  const away = (event) => Math.max(event.at - time, time - event.at - event.length);
  return candidates.reduce((best, event) => (away(event) < away(best) ? event : best), candidates[0]);
}

function selectNearest(pointer) {
  const time = timeAt(pointer.offsetX);
  const inLane = shown.filter((event) => laneOf(event.recording) === Math.floor(pointer.offsetY / axis.laneHeight));
  select(nearest(inLane.length ? inLane : shown, time));
}

$("timeline").onpointerdown = (pointer) => {
  drag = { x: pointer.offsetX, time: timeAt(pointer.offsetX), hasMoved: false };
  $("timeline").setPointerCapture(pointer.pointerId);
};
$("timeline").onpointermove = (pointer) => {
  if (!drag) return;
  drag.hasMoved ||= Math.abs(pointer.offsetX - drag.x) > DRAG;
  if (drag.hasMoved) showRange(axis.start + drag.time - timeAt(pointer.offsetX), axis.end - axis.start);
};
$("timeline").onpointerup = (pointer) => {
  if (drag && !drag.hasMoved) selectNearest(pointer);
  drag = null;
};
$("timeline").onpointercancel = () => (drag = null);
$("timeline").onwheel = (wheel) => {
  wheel.preventDefault();
  zoom(2 ** (-clamp(wheel.deltaY, -100, 100) / 150), timeAt(wheel.offsetX));
};
$("zoom-in").onclick = () => zoomOnCurrent(ZOOM_STEP);
$("zoom-out").onclick = () => zoomOnCurrent(1 / ZOOM_STEP);
