// A lane for each camera: grey where there is footage, hatched where there is none, and events on it.
const TICKS = [1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21600, 43200, DAY, 2 * DAY, 7 * DAY, 30 * DAY, 365 * DAY];
const MOST_LANES = 6, AXIS_HEIGHT = 18;
let axis = { start: 0, end: 1, lanes: [], laneHeight: 1 };

const inCamera = (r) => !$("camera").value || r.camera === $("camera").value;
const dayStart = () => Date.parse($("day").value) / 1000;
const laneOf = (r) => Math.max(axis.lanes.indexOf(r.camera), 0);

function measureAxis() {
  const from = $("day").value ? dayStart() : -Infinity, to = $("day").value ? dayStart() + DAY : Infinity;
  const spans = recordings.filter(inCamera).flatMap((r) => r.spans).filter(([start, end]) => end > from && start < to);
  const start = Math.max(spans.reduce((least, span) => Math.min(least, span[0]), Infinity), from);
  const end = Math.min(spans.reduce((most, span) => Math.max(most, span[1]), -Infinity), to);
  const lanes = $("camera").value || cameras.length < 2 || cameras.length > MOST_LANES ? [""] : cameras;
  axis = { ...(end > start ? { start, end } : { start: 0, end: 1 }), lanes, laneHeight: lanes.length > 1 ? 20 : 30 };
}

function drawTimeline() {
  measureAxis();
  const canvas = $("timeline"), pen = canvas.getContext("2d"), { start, end, lanes, laneHeight } = axis;
  const across = canvas.clientWidth, down = lanes.length * laneHeight;
  canvas.style.height = `${down + AXIS_HEIGHT}px`;
  Object.assign(canvas, { width: across * devicePixelRatio, height: (down + AXIS_HEIGHT) * devicePixelRatio });
  pen.scale(devicePixelRatio, devicePixelRatio);
  const x = (time) => ((time - start) / (end - start)) * across;
  const bar = (r, from, to, inset) =>
    pen.fillRect(Math.floor(x(from)), laneOf(r) * laneHeight + inset, Math.max(Math.ceil(x(to)) - Math.floor(x(from)), 2), laneHeight - 2 * inset);

  pen.strokeStyle = "#33373f";
  for (let left = -down; left < across; left += 7) pen.moveTo(left, down), pen.lineTo(left + down, 0);
  pen.stroke();
  pen.fillStyle = "#3b404b";
  for (const r of recordings.filter((r) => inCamera(r) && r.searched)) for (const [from, to] of r.spans) bar(r, from, to, 0.5);
  pen.fillStyle = "#d98a25";
  for (const event of shown) bar(event.recording, event.at, event.at + event.length, 3);
  pen.fillStyle = "#fff0d0";
  if (current) bar(current.recording, current.at, current.at + current.length, 1);

  Object.assign(pen, { font: "11px system-ui", fillStyle: "#fff", strokeStyle: "#16181c", lineWidth: 3 });
  lanes.forEach((name, lane) => ["strokeText", "fillText"].forEach((draw) => pen[draw](name, 4, lane * laneHeight + 14)));
  pen.fillStyle = "#a3a9b5";
  const step = TICKS.find((tick) => x(start + tick) > 75) ?? TICKS.at(-1);
  for (let time = Math.ceil(start / step) * step; time < (clocked.length ? Math.min(end, clockEnd) : end); time += step) {
    const label = !clocked.length ? elapsed(time) : time % DAY ? timeOfDay(time).slice(0, step < 60 ? 8 : 5) : dateOf(time);
    pen.fillRect(x(time), down, 1, 5);
    if (x(time) + pen.measureText(label).width < across - 3) pen.fillText(label, x(time) + 3, down + 14);
  }
}

$("timeline").onclick = (click) => {
  const time = axis.start + (click.offsetX / $("timeline").clientWidth) * (axis.end - axis.start);
  const inLane = shown.filter((event) => laneOf(event.recording) === Math.floor(click.offsetY / axis.laneHeight));
  const away = (event) => Math.max(event.at - time, time - event.at - event.length), near = inLane.length ? inLane : shown;
  select(near.reduce((best, event) => (away(event) < away(best) ? event : best), near[0]));
};
