"use strict";
const $ = (id) => document.getElementById(id);
const { events, span, size: [width, height], aspect } = JSON.parse($("data").textContent);
const ROW = 90;
let current = -1;

const clock = (s) => [s / 3600, (s / 60) % 60, s % 60].map((n) => String(Math.floor(n)).padStart(2, "0")).join(":");
const describe = (e, i, gap) =>
  [`Event ${i + 1}`, `${clock(e.start)}, ${(e.end - e.start).toFixed(1)} s`, e.where].filter(Boolean).join(gap);

// Only the rows in view exist, so the number of events does not matter.
function drawList() {
  const first = Math.max(Math.floor($("list").scrollTop / ROW) - 2, 0);
  const shown = events.slice(first, first + Math.ceil($("list").clientHeight / ROW) + 5);
  $("rows").replaceChildren(...shown.map((event, offset) => {
    const i = first + offset, [row, picture, text] = ["button", "img", "span"].map((tag) => document.createElement(tag));
    Object.assign(picture, { src: `review/${String(i + 1).padStart(4, "0")}.jpg`, alt: "" });
    Object.assign(row, { className: "event", ariaCurrent: i === current, onclick: () => select(i) });
    text.textContent = describe(event, i, "\n");
    row.style.top = `${i * ROW}px`;
    row.append(picture, text);
    return row;
  }));
}

function drawTimeline() {
  const canvas = $("timeline"), across = canvas.clientWidth, pen = canvas.getContext("2d");
  Object.assign(canvas, { width: across * devicePixelRatio, height: 48 * devicePixelRatio });
  pen.scale(devicePixelRatio, devicePixelRatio);
  const x = (seconds) => ((seconds - span[0]) / (span[1] - span[0])) * across;
  const bar = (e) => pen.fillRect(x(e.start), 4, Math.max(x(e.end) - x(e.start), 2), 24);
  pen.fillStyle = "#9a6a2c";
  events.forEach(bar);
  pen.fillStyle = "#ffd28a";
  if (current >= 0) bar(events[current]);
  Object.assign(pen, { fillStyle: "#a3a9b5", font: "11px system-ui" });
  for (let i = 0; i <= 4; i++) {
    pen.textAlign = i === 0 ? "left" : i === 4 ? "right" : "center";
    pen.fillText(clock(span[0] + ((span[1] - span[0]) * i) / 4), 4 + ((across - 8) * i) / 4, 43);
  }
}

function show(regions) {
  $("plate").toggleAttribute("hidden", !regions);
  [$("tools").hidden, $("player").hidden] = [!regions, regions];
  [$("show-plate").ariaPressed, $("show-clip").ariaPressed] = [regions, !regions];
  $("caption").textContent = regions
    ? (events.length ? "" : "Nothing moved. ") + "Drag a rectangle, or click corners and end with Enter or on the first."
    : current < 0 ? "Nothing moved." : describe(events[current], current, " · ");
  if (regions) $("player").pause();
}

function select(index, play = true) {
  if (!events.length) return;
  current = Math.min(Math.max(index, 0), events.length - 1);
  const event = events[current], list = $("list");
  // A copied clip starts at a key frame, which may be long before its event.
  $("player").src = `${event.clip}#t=${Math.max(event.lead - 1, 0)}`;
  if (play) $("player").play().catch(() => {});
  list.scrollTop = Math.min(Math.max(list.scrollTop, (current + 1) * ROW - list.clientHeight), current * ROW);
  history.replaceState(null, "", `#${current + 1}`);
  show(false);
  drawList();
  drawTimeline();
}

$("timeline").onclick = (click) => {
  const seconds = span[0] + (click.offsetX / $("timeline").clientWidth) * (span[1] - span[0]);
  const away = (e) => Math.max(e.start - seconds, seconds - e.end);
  select(events.reduce((best, e, i) => (away(e) < away(events[best]) ? i : best), 0));
};

const regions = [];
let corners = [], pressed = null;

const rectangle = ([a, b], [c, d]) => [Math.min(a, c), Math.min(b, d), Math.abs(a - c), Math.abs(b - d)];
const outline = (n) => n.length !== 4 ? n : [n[0], n[1], n[0] + n[2], n[1], n[0] + n[2], n[1] + n[3], n[0], n[1] + n[3]];

function pixelAt(pointer) {
  const point = new DOMPoint(pointer.clientX, pointer.clientY).matrixTransform($("scaled").getScreenCTM().inverse());
  return [[point.x, width], [point.y, height]].map(([value, most]) => Math.round(Math.min(Math.max(value, 0), most)));
}

function drawRegions(draft = corners.flat()) {
  const shapes = [...regions.map(({ kind, numbers }) => [kind, outline(numbers)]), [$("kind").value, draft]];
  $("shapes").replaceChildren(...shapes.map(([kind, points]) => {
    const shape = document.createElementNS($("plate").namespaceURI, "polygon");
    shape.setAttribute("class", kind);
    shape.setAttribute("points", points.join(" "));
    return shape;
  }));
  $("flags").value = regions.map(({ kind, numbers }) => `--${kind} ${numbers}`).join(" ");
  $("toml").value = ["roi", "ignore"]
    .map((kind) => [kind, regions.filter((r) => r.kind === kind).map((r) => `"${r.numbers}"`)])
    .filter(([, texts]) => texts.length)
    .map(([kind, texts]) => `${kind} = [${texts.join(", ")}]`).join("\n");
}

function keep(numbers) {
  regions.push({ kind: $("kind").value, numbers });
  corners = [];
}

const near = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]) * $("scaled").getScreenCTM().d < 8;
$("plate").onpointerdown = (pointer) => {
  pressed = pixelAt(pointer);
  $("plate").setPointerCapture(pointer.pointerId);
};
$("plate").onpointermove = (pointer) => {
  const here = pixelAt(pointer);
  drawRegions(corners.length ? [...corners.flat(), ...here] : pressed ? outline(rectangle(pressed, here)) : []);
};
$("plate").onpointerup = (pointer) => {
  if (!pressed) return;
  const here = pixelAt(pointer), box = rectangle(pressed, here);
  if (!corners.length && !near(pressed, here)) box[2] && box[3] && keep(box);
  else if (corners.length > 2 && near(here, corners[0])) keep(corners.flat());
  else corners.push(here);
  pressed = null;
  drawRegions();
};
$("undo").onclick = () => drawRegions(void (corners.pop() || regions.pop()));
for (const button of document.querySelectorAll("[data-copy]")) {
  button.onclick = () => {
    $(button.dataset.copy).select();
    document.execCommand("copy");
  };
}

const KEYS = {
  ArrowRight: () => select(current + 1),
  ArrowDown: () => select(current + 1),
  ArrowLeft: () => select(current - 1),
  ArrowUp: () => select(current - 1),
  Home: () => select(0),
  End: () => select(events.length),
  " ": () => ($("player").paused ? $("player").play().catch(() => {}) : $("player").pause()),
  r: () => show($("tools").hidden),
  Enter: () => drawRegions(void keep(corners.flat())),
  Escape: () => drawRegions((corners = [])),
};
addEventListener("keydown", (press) => {
  const action = KEYS[press.key], elsewhere = press.target.matches("select, textarea");
  if (!action || elsewhere || press.ctrlKey || press.metaKey || press.altKey) return;
  if (press.key === "Enter" && corners.length < 3) return;
  press.preventDefault();
  action();
}, true);

$("show-clip").onclick = () => show(false);
$("show-plate").onclick = () => show(true);
$("list").onscroll = drawList;
onresize = () => (drawList(), drawTimeline());
$("rows").style.height = `${events.length * ROW}px`;
$("plate").setAttribute("viewBox", `0 0 ${width * aspect} ${height}`);
$("scaled").setAttribute("transform", `scale(${aspect} 1)`);
for (const [name, value] of Object.entries({ width, height })) $("scaled").firstChild.setAttribute(name, value);
show(!events.length);
drawTimeline();
select((parseInt(location.hash.slice(1)) || 1) - 1, false);
