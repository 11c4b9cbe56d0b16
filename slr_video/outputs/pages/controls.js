// Filters, keys, and the page's start.
const ORDERS = {
  time: (a, b) => a.id - b.id,
  newest: (a, b) => b.id - a.id,
  confidence: (a, b) => (b.confidence ?? -1) - (a.confidence ?? -1) || a.id - b.id,
};

function applyFilters() {
  const [day, zone, size] = ["day", "zone", "size"].map((id) => $(id).value), inRegions = regionFilter();
  const start = dayStart(), onDay = (e) => e.recording.clocked && e.at < start + DAY && e.at + e.length > start;
  shown = events
    .filter((e) => inCamera(e.recording) && (!day || onDay(e)) && (!zone || e.zones.includes(zone)) && !(e.area < size) && inRegions(e))
    .sort(ORDERS[$("sort").value]);
  $("clear").hidden = !regions.length;
  drawTotals();
  drawList();
  drawTimeline();
  showRegions(!$("tools").hidden);
}

function showRegions(drawing) {
  $("plate").toggleAttribute("hidden", !drawing);
  [$("tools").hidden, $("screen").hidden, $("speed").hidden] = [!drawing, drawing, drawing];
  [$("show-plate").ariaPressed, $("show-clip").ariaPressed] = [drawing, !drawing];
  const nothing = !events.length ? "Nothing moved. " : !shown.length ? "No event passes the filters. " : "";
  $("caption").textContent = nothing + (drawing
    ? "Drag a rectangle, or click corners and end with Enter or on the first."
    : current && !nothing ? describe(current) : "");
  if (drawing) player.pause(), chooseScene();
}

function changeSpeed(by) {
  $("speed").selectedIndex = Math.min(Math.max($("speed").selectedIndex + by, 0), $("speed").length - 1);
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
  r: () => showRegions($("tools").hidden),
  Enter: () => keep(corners.flat()),
  Escape: () => drawRegions((corners = [])),
};
addEventListener("keydown", (press) => {
  const action = KEYS[press.key === "R" ? "r" : press.key], elsewhere = press.target.matches("select, textarea, input, summary");
  if (!action || elsewhere || press.ctrlKey || press.metaKey || press.altKey) return;
  if (press.key === "Enter" && corners.length < 3) return;
  press.preventDefault();
  action();
}, true);

const zones = [...new Set(events.flatMap((event) => event.zones))].sort();
for (const [id, values, fewest] of [["day", days, 2], ["camera", cameras, 2], ["zone", zones, 1]]) {
  $(id).append(...values.map((value) => new Option(value, value)));
  $(id).hidden = values.length < fewest;
}
for (const id of ["day", "camera", "zone", "size", "sort"]) {
  $(id).onchange = () => {
    $("list").scrollTop = 0;
    applyFilters();
    if ($("tools").hidden && (id === "sort" || !shown.includes(current))) select(shown[0], false);
  };
}
$("show-clip").onclick = () => showRegions(false);
$("show-plate").onclick = () => showRegions(true);
$("list").onscroll = drawList;
onresize = () => (drawList(), drawTimeline(), drawBoxes());
drawRecordings();
applyFilters();
showRegions(!events.length);
select(events[(parseInt(location.hash.slice(1)) || 1) - 1] ?? events[0], false);
