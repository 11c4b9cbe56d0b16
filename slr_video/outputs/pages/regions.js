// Drawing regions on a camera's scene.
// The scene shows the paths of so many events. Points within so many screen pixels are one.
const MOST_PATHS = 60;
const NEAR = 8;
// The recording whose picture is shown, a polygon that is not yet closed, and where a drag began.
let scene = null;
let corners = [];
let pressed = null;

const rectangle = ([a, b], [c, d]) => [Math.min(a, c), Math.min(b, d), Math.abs(a - c), Math.abs(b - d)];

function setAttributes(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return element;
}

const svg = (tag, attributes) => setAttributes(document.createElementNS($("plate").namespaceURI, tag), attributes);

// It stays on its view while regions take that view's events away.
function chooseScene(preferred) {
  const candidates = [preferred, ...recordings].filter((recording) => recording && inCamera(recording));
  const earlier = scene;
  scene = candidates.find((recording) => recording.scene && recording.view === candidates[0].view) ?? candidates[0] ?? null;
  if (!scene || scene === earlier) return;
  const [width, height] = scene.size;
  corners = [];
  $("plate").setAttribute("viewBox", `0 0 ${width * scene.aspect} ${height}`);
  $("scaled").setAttribute("transform", `scale(${scene.aspect} 1)`);
  setAttributes($("scaled").firstChild, { width, height, href: scene.scene ? scene.folder + scene.scene : "" });
  drawPaths(scene.view);
  drawRegions();
}

async function drawPaths(view) {
  $("paths").replaceChildren();
  const loaded = new Map();
  for (const event of view.recordings.flatMap((recording) => recording.stored).slice(-MOST_PATHS)) {
    const name = event.details ?? event.recording.details;
    const source = event.recording.folder + name;
    if (name && !loaded.has(source)) loaded.set(source, await loadData(source));
    if (view !== scene.view) return;
    for (const track of loaded.get(source)?.tracks[event.number] ?? []) {
      const points = track.map(([, x, y, width, height]) => `${x + width / 2} ${y + height / 2}`);
      $("paths").append(svg("path", { d: `M${points.join(" ")}` }));
    }
  }
}

function drawRegions(draft = corners.flat()) {
  const drawn = (scene?.view.regions ?? []).filter(({ numbers }) => numbers);
  const shapes = [...drawn.map(({ kind, numbers }) => [kind, outline(numbers)]), [$("kind").value, draft]];
  $("shapes").replaceChildren(...shapes.map(([kind, points]) => svg("polygon", { class: kind, points: points.join(" ") })));
  $("flags").value = asFlags();
  $("toml").value = asToml();
}

// A zone takes the name that is in the box as it is drawn, with a number if that is taken.
function zoneName() {
  const wanted = $("zone-name").value.replaceAll("=", " ").trim() || "zone";
  let name = wanted;
  for (let count = 2; scene.view.regions.some((region) => region.name === name); count++) name = `${wanted}${count}`;
  return name;
}

function keep(numbers) {
  const kind = $("kind").value;
  // The command would clip an edge that leaves the picture, and so move it a little.
  if (numbers.length > 4) numbers = numbers.map((value, i) => Math.min(value, scene.size[i % 2] - 1));
  const region = { kind, name: kind === "zone" ? zoneName() : "", numbers };
  const isEmpty = numbers.length === 4 && !(numbers[2] && numbers[3]);
  const isOutside = numbers[0] >= scene.size[0] || numbers[1] >= scene.size[1];
  corners = [];
  if (isEmpty || (numbers.length === 4 && isOutside)) return;
  $("zone-name").value = "";
  setRegions(scene.view, [...scene.view.regions, region]);
}

function undo() {
  if (corners.pop()) drawRegions();
  else if (scene) setRegions(scene.view, scene.view.regions.slice(0, -1));
}

function cancelPolygon() {
  corners = [];
  drawRegions();
}

function pixelAt(pointer) {
  const point = new DOMPoint(pointer.clientX, pointer.clientY).matrixTransform($("scaled").getScreenCTM().inverse());
  return [point.x, point.y].map((value, i) => Math.round(clamp(value, 0, scene.size[i])));
}

const near = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]) * $("scaled").getScreenCTM().d < NEAR;

$("plate").onpointerdown = (pointer) => {
  pressed = scene && pixelAt(pointer);
  $("plate").setPointerCapture(pointer.pointerId);
};
$("plate").onpointermove = (pointer) => {
  if (corners.length) drawRegions([...corners.flat(), ...pixelAt(pointer)]);
  else if (pressed) drawRegions(outline(rectangle(pressed, pixelAt(pointer))));
};
$("plate").onpointerup = (pointer) => {
  if (!pressed) return;
  const here = pixelAt(pointer);
  if (!corners.length && !near(pressed, here)) keep(rectangle(pressed, here));
  else if (corners.length > 2 && near(here, corners[0])) keep(corners.flat());
  else corners.push(here);
  pressed = null;
  drawRegions();
};
$("typed").onkeydown = (press) => {
  const numbers = ($("typed").value.match(/\d{1,5}/g) ?? []).map(Number);
  if (press.key !== "Enter" || !scene || numbers.length < 4 || numbers.length % 2) return;
  $("typed").value = "";
  keep(numbers);
};
$("kind").onchange = () => ($("zone-name").hidden = $("kind").value !== "zone");
$("undo").onclick = undo;
$("clear").onclick = () => {
  for (const view of views.values()) if (view.isEdited) setRegions(view, view.given);
};
for (const button of document.querySelectorAll("[data-copy]")) {
  button.onclick = () => {
    $(button.dataset.copy).select();
    document.execCommand("copy");
  };
}
