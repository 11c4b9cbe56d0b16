// The recordings and their events on one axis of time, and what the other scripts share.
const $ = (id) => document.getElementById(id);
const { recordings, failures } = JSON.parse($("data").textContent);
const DAY = 86400;

function make(tag, properties, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

const unique = (values) => [...new Set(values)];
const clamp = (value, least, most) => Math.min(Math.max(value, least), most);
const plural = (count, word) => `${count} ${word}${count === 1 ? "" : "s"}`;
const dotted = (...parts) => parts.filter(Boolean).join(" · ");
const dateOf = (time) => new Date(time * 1000).toISOString().slice(0, 10);
const timeOfDay = (time) => elapsed(((time % DAY) + DAY) % DAY);

function elapsed(seconds) {
  const parts = [seconds / 3600, (seconds / 60) % 60, seconds % 60];
  return parts.map((part) => String(Math.floor(part)).padStart(2, "0")).join(":");
}

function spoken(seconds) {
  const minutes = Math.round(seconds / 60);
  if (seconds < 9.95) return `${seconds.toFixed(1)} s`;
  if (seconds < 120) return `${Math.round(seconds)} s`;
  if (minutes < 60) return `${minutes} min`;
  return `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

// A page that is opened from disk may read other files only as scripts. Gives null if it is missing.
function loadData(source) {
  return new Promise((resolve) => {
    const script = make("script", { src: source });
    script.onload = script.onerror = () => {
      script.remove();
      resolve(script.data ?? null);
    };
    document.head.append(script);
  });
}

// Recordings with no clock follow the rest, end to end.
const clocked = recordings.filter((recording) => recording.clocked);
const clockEnd = clocked.reduce((end, r) => Math.max(end, r.spans.at(-1)[1] + r.shift), -Infinity);
let axisEnd = clocked.length ? clockEnd : (recordings[0]?.spans[0][0] ?? 0);
for (const recording of recordings.filter((r) => !r.clocked)) {
  recording.shift = axisEnd - recording.spans[0][0];
  axisEnd = recording.spans.at(-1)[1] + recording.shift;
}

const onAxis = (event, recording) => ({ zones: [], labels: [], ...event, recording, at: event.time + recording.shift });
for (const recording of recordings) {
  recording.folder ??= "";
  recording.spans = recording.spans.map((span) => span.map((time) => time + recording.shift));
  // `stored` are the events that it was made with. Regions that are drawn change `events`.
  recording.stored = recording.events.map((event) => onAxis(event, recording));
  recording.events = recording.stored;
}
recordings.sort((a, b) => a.spans[0][0] - b.spans[0][0]);

const cameras = unique(recordings.map((recording) => recording.camera)).sort();
const days = unique(clocked.flatMap((recording) => recording.spans.flatMap(daysIn))).sort();

function daysIn([start, end]) {
  const found = [dateOf(start)];
  for (let day = Math.floor(start / DAY) + 1; day * DAY < end; day++) found.push(dateOf(day * DAY));
  return found;
}

// All events in order of time; those that pass the filters, in the chosen order; and the player's.
let events = [];
let shown = [];
let current = null;

function gatherEvents() {
  events = recordings.flatMap((recording) => recording.events).sort((a, b) => a.at - b.at);
  events.forEach((event, index) => (event.id = index + 1));
}

function when(event, withDate = days.length > 1) {
  if (!event.recording.clocked) return elapsed(event.time);
  if (event.untimed) return "time unknown";
  return withDate ? `${dateOf(event.at)} ${timeOfDay(event.at)}` : timeOfDay(event.at);
}
