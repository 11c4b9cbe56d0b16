// The recordings and their events on one axis of time, and the header that sums them up.
const $ = (id) => document.getElementById(id);
const make = (tag, properties, ...children) => {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
};
const { recordings, failures } = JSON.parse($("data").textContent);
const DAY = 86400;
const plural = (count, word) => `${count} ${word}${count === 1 ? "" : "s"}`;
const dateOf = (time) => new Date(time * 1000).toISOString().slice(0, 10);
const elapsed = (s) => [s / 3600, (s / 60) % 60, s % 60].map((n) => String(Math.floor(n)).padStart(2, "0")).join(":");
const timeOfDay = (time) => elapsed(((time % DAY) + DAY) % DAY);
const spoken = (s) =>
  s < 9.95 ? `${s.toFixed(1)} s` : s < 120 ? `${Math.round(s)} s`
  : s < 3570 ? `${Math.round(s / 60)} min` : `${Math.floor(Math.round(s / 60) / 60)} h ${Math.round(s / 60) % 60} min`;

// A clock with no offset is local time. Clocks with one are shown in local time beside those, and
// otherwise in the offset of the first. Recordings with no clock follow the rest, end to end.
const clocked = recordings.filter((r) => r.clocked);
const axisOffset = clocked.every((r) => r.offset !== null) ? clocked[0]?.offset : undefined;
const localOffset = (r) => -60 * new Date((r.spans[0][0] - r.offset) * 1000).getTimezoneOffset();
for (const r of clocked) r.shift = r.offset === null ? 0 : (axisOffset ?? localOffset(r)) - r.offset;
const clockEnd = clocked.reduce((end, r) => Math.max(end, r.spans.at(-1)[1] + r.shift), -Infinity);
let axisEnd = clocked.length ? clockEnd : recordings[0]?.spans[0][0] ?? 0;
for (const r of recordings.filter((r) => !r.clocked)) {
  r.shift = axisEnd - r.spans[0][0];
  axisEnd = r.spans.at(-1)[1] + r.shift;
}
for (const r of recordings) {
  r.folder ??= "";
  r.camera ||= "camera";
  r.spans = r.spans.map((span) => span.map((time) => time + r.shift));
}
recordings.sort((a, b) => a.spans[0][0] - b.spans[0][0]);

const events = recordings
  .flatMap((r) => r.events.map((e) => ({ zones: [], tracks: [], ...e, recording: r, at: e.time + r.shift })))
  .sort((a, b) => a.at - b.at);
events.forEach((event, index) => (event.id = index + 1));
const cameras = [...new Set(recordings.map((r) => r.camera))].sort();
const days = [...new Set(clocked.flatMap((r) => r.spans.flatMap(([start, end]) => [dateOf(start), dateOf(end - 0.001)])))].sort();
const when = (event, withDate = days.length > 1) =>
  !event.recording.clocked ? elapsed(event.time) : event.untimed ? "time unknown" : `${withDate ? `${dateOf(event.at)} ` : ""}${timeOfDay(event.at)}`;

// What passes the filters, in the chosen order, and the event that is in the player.
let shown = events, current = null;

function drawTotals() {
  const footage = recordings.flatMap((r) => r.spans).reduce((sum, [start, end]) => sum + end - start, 0);
  const length = shown.reduce((sum, event) => sum + event.length, 0);
  const count = `${shown.length < events.length ? `${shown.length} of ` : ""}${plural(events.length, "event")}`;
  const offset = axisOffset === undefined ? "" : `UTC${axisOffset ? (axisOffset < 0 ? "−" : "+") + elapsed(Math.abs(axisOffset)).slice(0, 5) : ""}`;
  const dates = [[...new Set([days[0], days.at(-1)])].join(" to "), offset].filter(Boolean).join(" ");
  $("totals").textContent = [`${count}, ${spoken(length)} of ${spoken(footage)}`, dates].filter(Boolean).join(" · ");
}

function drawRecordings() {
  const alone = recordings.length === 1 && !recordings[0].folder;
  const warning = (text) => make("p", { className: "warning" }, text);
  const damaged = recordings.filter((r) => r.status === "damaged");
  $("problems").append(
    ...failures.map((f) => warning(`Failed: ${f.error.includes(f.path.split(/[\\/]/).at(-1)) ? "" : `${f.path}: `}${f.error}`)),
    ...damaged.map((r) => warning(`Damaged: ${r.name}: ${r.warnings[0]}`)),
    ...(alone ? recordings[0].warnings.map(warning) : []),
  );
  const notes = [[failures, "failed"], [damaged, "damaged"], [recordings.filter((r) => r.status === "done" && r.warnings.length), "with warnings"],
    [recordings.filter((r) => !r.searched), "not searched for events"]];
  $("recordings").hidden = alone;
  $("recordings").firstChild.textContent = [plural(recordings.length + failures.length, "recording"),
    ...notes.filter(([list]) => list.length).map(([list, word]) => `${list.length} ${word}`)].join(", ");
  for (const r of alone ? [] : recordings) {
    const name = r.has_page ? make("a", { href: `${r.folder}review.html` }, r.name) : r.name;
    const found = r.searched ? plural(r.events.length, "event") : "not searched for events";
    $("recordings").lastChild.append(make("li", {}, name, `: ${found}`, ...r.warnings.slice(0, 3).map(warning)));
  }
}
