// The header: the totals, and how each recording went.
const warning = (text) => make("p", { className: "warning" }, text);

// Named only if every clock has the same.
function zoneOfClocks() {
  const offsets = unique(clocked.map((recording) => recording.offset));
  if (offsets.length !== 1 || offsets[0] === null) return "";
  const sign = offsets[0] < 0 ? "−" : "+";
  return offsets[0] ? `UTC${sign}${elapsed(Math.abs(offsets[0])).slice(0, 5)}` : "UTC";
}

function drawTotals() {
  const spans = recordings.filter((recording) => recording.searched).flatMap((recording) => recording.spans);
  const footage = spans.reduce((sum, [start, end]) => sum + end - start, 0);
  const length = shown.reduce((sum, event) => sum + event.length, 0);
  const part = shown.length < events.length ? `${shown.length} of ` : "";
  const found = `${part}${plural(events.length, "event")}, ${spoken(length)} of ${spoken(footage)}`;
  const dates = `${unique([days[0], days.at(-1)]).join(" to ")} ${zoneOfClocks()}`.trim();
  $("totals").textContent = dotted(spans.length && found, dates);
}

function drawRecordings() {
  const isAlone = recordings.length === 1 && !recordings[0].folder;
  const damaged = recordings.filter((recording) => recording.status === "damaged");
  for (const { name, error } of failures) {
    $("problems").append(warning(error.includes(name) ? `Failed: ${error}` : `Failed: ${name}: ${error}`));
  }
  $("problems").append(...damaged.map(({ name, warnings }) => warning(`Damaged: ${name}: ${warnings[0]}`)));
  if (isAlone) $("problems").append(...recordings[0].warnings.map(warning));

  const counts = {
    failed: failures.length,
    damaged: damaged.length,
    "with warnings": recordings.filter((r) => r.status === "done" && r.warnings.length).length,
    "not searched for events": recordings.filter((recording) => !recording.searched).length,
  };
  const notes = Object.entries(counts).filter(([, count]) => count).map(([word, count]) => `${count} ${word}`);
  $("recordings").hidden = isAlone;
  $("recordings").firstChild.textContent = [plural(recordings.length + failures.length, "recording"), ...notes].join(", ");
  $("recordings").lastChild.append(...recordings.map(recordingItem));
}

function recordingItem(recording) {
  const { name, folder, stored, warnings } = recording;
  const title = recording.has_page ? make("a", { href: `${folder}review.html` }, name) : name;
  const found = recording.searched ? plural(stored.length, "event") : "not searched for events";
  return make("li", {}, title, `: ${found}`, ...warnings.slice(0, 3).map(warning));
}

function whyNothingIsShown() {
  const unsearched = recordings.filter((recording) => !recording.searched && inCamera(recording)).length;
  const advice = `${plural(unsearched, "recording")} not searched for events: add review to --write.`;
  if (!recordings.length) return "There is no footage yet.";
  if (unsearched === recordings.filter(inCamera).length) return advice;
  if (recordings.some((recording) => recording.stored.length)) return "No event passes the filters.";
  return unsearched ? `No event in those that were searched. ${advice}` : "Nothing moved.";
}
