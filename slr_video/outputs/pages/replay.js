// A recording's events for other regions. The rules are those of the command's Locator, Summariser
// and EventBuilder, and what they work on is written by motion.py.

// Null if the recording has none.
async function loadMotion(recording) {
  const packed = recording.motion && (await loadData(recording.folder + recording.motion));
  if (!packed) return null;
  const response = await fetch(`data:application/gzip;base64,${packed}`);
  const text = await new Response(response.body.pipeThrough(new DecompressionStream("gzip"))).text();
  const [rule, ...lines] = text.trimEnd().split("\n");
  return { rule: JSON.parse(rule), lines };
}

// The indices of the working pixels from one point to another.
function pixelsBetween([x1, y1], [x2, y2], [rows, columns]) {
  const steps = Math.floor(2 * Math.hypot(x2 - x1, y2 - y1)) + 1;
  return Array.from({ length: steps + 1 }, (_, i) => {
    const x = clamp(Math.trunc(x1 + ((x2 - x1) * i) / steps), 0, columns - 1);
    const y = clamp(Math.trunc(y1 + ((y2 - y1) * i) / steps), 0, rows - 1);
    return y * columns + x;
  });
}

// Gives a function from an object in a frame to its source pixels that count, and its zones.
function locator({ roi, ignored, zones }, rule) {
  const passages = new Map();
  return ([serial, , time, x, y, area, left, top, width, height, runs]) => {
    const own = [];
    eachInRuns(area ? runs : [0, width * height], (i) => {
      own.push((top + Math.floor(i / width)) * rule.shape[1] + left + (i % width));
    });
    if (!passages.has(serial)) passages.set(serial, { centre: [x, y], since: null, crossed: false });
    const passage = passages.get(serial);
    const way = pixelsBetween(passage.centre, [x, y], rule.shape);
    passage.centre = [x, y];

    const touches = (mask, pixels) => pixels.some((index) => mask[index]);
    if (roi) {
      const crosses = touches(roi, way);
      if (crosses || touches(roi, own)) {
        passage.since ??= time;
        passage.crossed ||= crosses;
      } else if (!(passage.crossed && time - passage.since < rule.crossing)) {
        passage.since = null;
        passage.crossed = false;
        return { pixels: 0 };
      }
    }
    const share = own.length ? own.filter((index) => !ignored[index]).length / own.length : 1;
    const touched = zones.filter(([, zone]) => touches(zone, way) || touches(zone, own));
    return { pixels: Math.round(area * share * rule.factor ** 2), zones: touched.map(([name]) => name) };
  };
}

function enterZones(event, names, seconds, rule) {
  for (const name of names) {
    const wasAway = seconds - (event.touched.get(name) ?? -Infinity) > rule.reentry;
    if (wasAway && event.zones.at(-1) !== name) event.zones.push(name);
    event.touched.set(name, seconds);
  }
}

function findEvents({ rule, lines }, masks, [width, height]) {
  const locate = locator(masks, rule);
  const found = [];
  let open = null;
  for (const line of lines) {
    const [seconds, until, time, blocked, isLast, objects] = JSON.parse(line);
    if (open && seconds - open.end > rule.mergeGap + rule.slack) open = null;
    const moving = objects.map((object) => ({ label: object[1], ...locate(object) })).filter(({ pixels }) => pixels);
    const pixels = blocked ? width * height : moving.reduce((sum, object) => sum + object.pixels, 0);
    if (pixels && pixels >= rule.minArea) {
      if (!open) {
        open = { start: seconds, time, area: 0, zones: [], labels: [], touched: new Map() };
        found.push(open);
      }
      open.end = until;
      open.length = until - open.start;
      open.area = Math.max(open.area, (100 * pixels) / (width * height));
      open.labels = unique([...open.labels, ...moving.map(({ label }) => label)]).filter(Boolean).sort();
      for (const object of moving) enterZones(open, object.zones, seconds, rule);
    }
    if (isLast) open = null;
  }
  return found.filter((event) => event.length >= rule.minDuration - rule.slack);
}

// An event that is found again plays from the clip of the stored one in which it starts.
function withClip(event, recording) {
  const stored = recording.stored.find(({ start, length }) => start < event.end && event.start < start + length);
  if (!stored) return onAxis({ ...event, isNew: true }, recording);
  return onAxis({ ...stored, ...event, lead: stored.lead + event.start - stored.start }, recording);
}

// With no stored motion, all that can be said is whether an event's outer box reaches what counts.
const ROUGH_FACTOR = 4;
function reaches({ box }, { roi, ignored }, { shape: [, columns] }) {
  if (!box) return true;
  const [x, y, width, height] = box.map((value) => value / ROUGH_FACTOR);
  for (let row = Math.floor(y); row < y + height; row++) {
    for (let index = row * columns + Math.floor(x); index < row * columns + x + width; index++) {
      if (roi ? roi[index] : !ignored[index]) return true;
    }
  }
  return false;
}

// `masks` is a cache, for one set of regions on pictures of one size.
async function eventsWith(regions, recording, masks) {
  const motion = await loadMotion(recording);
  const shape = recording.size.map((side) => Math.ceil(side / ROUGH_FACTOR)).reverse();
  const rule = motion?.rule ?? { factor: ROUGH_FACTOR, shape };
  const usable = regions.filter((region) => motion || region.numbers);
  const key = `${Boolean(motion)} ${rule.factor}`;
  if (!masks.has(key)) masks.set(key, rasteriseAll(usable, recording.size, rule));
  recording.isRough = !motion;
  if (!motion) return recording.stored.filter((event) => reaches(event, masks.get(key), rule));
  return findEvents(motion, masks.get(key), recording.size).map((event) => withClip(event, recording));
}
