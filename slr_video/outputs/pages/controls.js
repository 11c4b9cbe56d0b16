// Filters, keys, and the page's start.
const ORDERS = {
  time: (a, b) => a.id - b.id,
  newest: (a, b) => b.id - a.id,
  confidence: (a, b) => (b.confidence ?? -1) - (a.confidence ?? -1) || a.id - b.id,
};
const UNLABELLED = "no label";
const labelsOf = (event) => (event.labels.length ? event.labels : [UNLABELLED]);
const isDrawing = () => !$("tools").hidden;

// A menu with too few values to choose from is hidden.
function fillMenus() {
  const zones = unique(events.flatMap((event) => event.zones)).sort();
  const labels = events.some((event) => event.labels.length) ? unique(events.flatMap(labelsOf)).sort() : [];
  for (const [id, values, fewest] of [["day", days, 2], ["camera", cameras, 2], ["zone", zones, 1], ["label", labels, 1]]) {
    const chosen = $(id).value;
    $(id).replaceChildren($(id).firstElementChild, ...values.map((value) => new Option(value, value)));
    $(id).value = values.includes(chosen) ? chosen : "";
    $(id).hidden = values.length < fewest;
  }
}

function chosenFilters() {
  const [day, zone, label, size] = ["day", "zone", "label", "size"].map((id) => $(id).value);
  const start = dayStart();
  return [
    (event) => inCamera(event.recording),
    day && ((event) => event.recording.clocked && event.at < start + DAY && event.at + event.length > start),
    zone && ((event) => event.zones.includes(zone)),
    label && ((event) => labelsOf(event).includes(label)),
    size && ((event) => !(event.area < Number(size))),
  ].filter(Boolean);
}

function applyFilters() {
  const filters = chosenFilters();
  shown = events.filter((event) => filters.every((passes) => passes(event))).sort(ORDERS[$("sort").value]);
  $("clear").hidden = ![...views.values()].some((view) => view.isEdited);
  drawTotals();
  layOut();
  if (!shown.includes(current)) {
    const own = shown.filter((event) => event.recording === current?.recording);
    select(own.length ? nearest(own, current.at) : shown[0], false);
  }
  if (isDrawing()) chooseScene(scene);
  drawCaption();
}

function layOut() {
  drawTimeline();
  measureGrid();
  drawList();
}

function regionAdvice() {
  if (replays) return "Finding the events again…";
  const isRough = scene?.view.isEdited && scene.view.recordings.some((recording) => recording.isRough);
  if (isRough) return "Some of these events are judged only by their outer box, so the command may find fewer.";
  if (scene?.view.isEdited) return "Add the flags to your command, in place of any regions that it has.";
  return "Drag a rectangle, or click corners and end with Enter or on the first.";
}

function drawCaption() {
  const parts = [shown.length ? "" : whyNothingIsShown()];
  if (isDrawing()) parts.push(regionAdvice());
  else if (current) parts.push(describe(current));
  $("caption").textContent = parts.join(" ").trim();
}

function showRegions(drawing) {
  $("plate").toggleAttribute("hidden", !drawing);
  $("tools").hidden = !drawing;
  for (const id of ["screen", "speed", "full"]) $(id).hidden = drawing;
  $("show-plate").ariaPressed = drawing;
  $("show-clip").ariaPressed = !drawing;
  if (drawing) {
    player.pause();
    chooseScene(current?.recording);
  }
  drawCaption();
}

function changeSpeed(by) {
  $("speed").selectedIndex = clamp($("speed").selectedIndex + by, 0, $("speed").length - 1);
  $("speed").onchange();
}

const KEYS = {
  ArrowRight: () => step(1),
  ArrowLeft: () => step(-1),
  ArrowDown: () => step(1),
  ArrowUp: () => step(-1),
  Home: () => select(shown[0]),
  End: () => select(shown.at(-1)),
  " ": () => (player.paused ? play() : player.pause()),
  "+": () => changeSpeed(1),
  "=": () => changeSpeed(1),
  "-": () => changeSpeed(-1),
  f: toggleFullScreen,
  r: () => showRegions(!isDrawing()),
  Enter: () => keep(corners.flat()),
  Escape: cancelPolygon,
};

// A control that was reached with Tab keeps its own keys. One that was clicked does not.
let hasTabbed = false;
function belongsToControl({ target, key }) {
  if (target.matches("input")) return true;
  if (!hasTabbed) return false;
  return target.matches("select, textarea") || (key === " " && target.matches("button, summary"));
}

function onKey(press) {
  hasTabbed ||= press.key === "Tab";
  const action = KEYS[press.key.length === 1 ? press.key.toLowerCase() : press.key];
  if (!action || press.ctrlKey || press.metaKey || press.altKey || belongsToControl(press)) return;
  if (press.key === "Enter" && corners.length < 3) return;
  press.preventDefault();
  press.stopPropagation();
  // Or a button would act as well, when the key comes up.
  if (!hasTabbed) press.target.blur();
  action();
}

addEventListener("keydown", onKey, true);
addEventListener("pointerdown", () => (hasTabbed = false), true);
addEventListener("resize", layOut);
for (const id of ["day", "camera", "zone", "label", "size", "sort"]) {
  $(id).onchange = () => {
    $("list").scrollTop = 0;
    if (id === "day" || id === "camera") zoomed = null;
    applyFilters();
    if (id === "sort") select(shown[0], false);
  };
}
$("show-clip").onclick = () => showRegions(false);
$("show-plate").onclick = () => showRegions(true);
$("list").onscroll = drawList;

const linked = parseInt(location.hash.slice(1));
drawRecordings();
gatherEvents();
fillMenus();
showRegions(!events.length && recordings.length > 0);
applyFilters();
if (events[linked - 1]) select(events[linked - 1], false);
