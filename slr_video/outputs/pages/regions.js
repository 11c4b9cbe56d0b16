// Regions drawn on a camera's scene. They filter its events at once, and can be copied as options.
const regions = [];
const MOST_PATHS = 500;
let corners = [], pressed = null, scene = null;

const rectangle = ([a, b], [c, d]) => [Math.min(a, c), Math.min(b, d), Math.abs(a - c), Math.abs(b - d)];
const outline = (n) => (n.length !== 4 ? n : [n[0], n[1], n[0] + n[2], n[1], n[0] + n[2], n[1] + n[3], n[0], n[1] + n[3]]);
const viewOf = (r) => `${r.camera} ${r.size}`;
const regionsOf = (r) => regions.filter((region) => region.view === viewOf(r));
const svg = (tag, attributes) => {
  const element = document.createElementNS($("plate").namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return element;
};

// Where a view's regions let events count, as a table of sums on a grid, so that any box is tested at once.
const GRID = 256;
function countedArea(r) {
  const own = regionsOf(r), [width, height] = r.size, side = GRID + 1, sums = new Int32Array(side * side);
  const pen = make("canvas", { width: GRID, height: GRID }).getContext("2d", { willReadFrequently: true });
  pen.scale(GRID / width, GRID / height);
  if (own.every(({ kind }) => kind === "ignore")) pen.fillRect(0, 0, width, height);
  for (const ignores of [false, true]) {
    pen.globalCompositeOperation = ignores ? "destination-out" : "source-over";
    for (const { numbers } of own.filter(({ kind }) => (kind === "ignore") === ignores)) pen.fill(new Path2D(`M${outline(numbers).join(" ")}Z`));
  }
  const { data } = pen.getImageData(0, 0, GRID, GRID);
  for (let y = 0; y < GRID; y++) for (let x = 0, row = 0; x < GRID; x++) {
    row += data[4 * (y * GRID + x) + 3] > 16;
    sums[(y + 1) * side + x + 1] = sums[y * side + x + 1] + row;
  }
  const cell = (value, size, round) => Math.min(Math.max(round((value * GRID) / size), 0), GRID);
  return (x, y, w, h) => {
    const [left, right, top, bottom] = [cell(x, width, Math.floor), cell(x + w, width, Math.ceil), cell(y, height, Math.floor), cell(y + h, height, Math.ceil)];
    return sums[bottom * side + right] - sums[top * side + right] - sums[bottom * side + left] + sums[top * side + left] > 0;
  };
}

// Between two stored boxes, a quick object is tried at each step of its own size.
function passes(track, touches) {
  return track.some((key, index) => {
    const before = track[Math.max(index - 1, 0)];
    const steps = Math.ceil(Math.max(Math.abs(key[1] - before[1]) / key[3], Math.abs(key[2] - before[2]) / key[4], 1));
    for (let i = 1; i <= steps; i++) if (touches(...[1, 2, 3, 4].map((k) => before[k] + ((key[k] - before[k]) * i) / steps))) return true;
    return false;
  });
}

// Other cameras' events stay, and so do those that have no stored tracks.
function regionFilter() {
  const areas = new Map();
  return ({ recording: r, tracks }) => {
    if (!regions.length || !tracks.length) return true;
    if (!areas.has(viewOf(r))) areas.set(viewOf(r), regionsOf(r).length && countedArea(r));
    return !areas.get(viewOf(r)) || tracks.some((track) => passes(track, areas.get(viewOf(r))));
  };
}

function chooseScene() {
  const candidates = [current?.recording, ...recordings].filter((r) => r && inCamera(r));
  scene = candidates.find((r) => r.scene && viewOf(r) === viewOf(candidates[0])) ?? candidates[0] ?? null;
  if (!scene) return;
  const [width, height] = scene.size, picture = $("scaled").firstChild;
  $("plate").setAttribute("viewBox", `0 0 ${width * scene.aspect} ${height}`);
  $("scaled").setAttribute("transform", `scale(${scene.aspect} 1)`);
  for (const [name, value] of Object.entries({ width, height })) picture.setAttribute(name, value);
  scene.scene ? picture.setAttribute("href", scene.folder + scene.scene) : picture.removeAttribute("href");
  const tracks = shown.filter((event) => viewOf(event.recording) === viewOf(scene)).flatMap((event) => event.tracks).slice(0, MOST_PATHS);
  const paths = tracks.map((track) => `M${track.map(([, x, y, w, h]) => `${x + w / 2} ${y + h / 2}`).join(" ")}`);
  $("paths").replaceChildren(svg("path", { d: paths.join("") }));
  drawRegions();
}

const forShell = (text) => (/^[\w=,.-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`);

function drawRegions(draft = corners.flat()) {
  const own = scene ? regionsOf(scene) : [], text = ({ name, numbers }) => `${name ? `${name}=` : ""}${numbers}`;
  const shapes = [...own.map(({ kind, numbers }) => [kind, outline(numbers)]), [$("kind").value, draft]];
  $("shapes").replaceChildren(...shapes.map(([kind, points]) => svg("polygon", { class: kind, points: points.join(" ") })));
  $("flags").value = own.map((region) => `--${region.kind} ${forShell(text(region))}`).join(" ");
  $("toml").value = ["roi", "ignore", "zone"]
    .map((kind) => [kind, own.filter((region) => region.kind === kind).map((region) => JSON.stringify(text(region)))])
    .filter(([, texts]) => texts.length)
    .map(([kind, texts]) => `${kind} = [${texts.join(", ")}]`).join("\n");
}

function zoneName() {
  const wanted = $("zone-name").value.trim() || "zone";
  let name = wanted;
  for (let count = 2; regionsOf(scene).some((region) => region.name === name); count++) name = `${wanted}${count}`;
  return name;
}

function keep(numbers) {
  const kind = $("kind").value, isZone = kind === "zone";
  regions.push({ kind, numbers, view: viewOf(scene), name: isZone ? zoneName() : "", unnamed: isZone && !$("zone-name").value });
  $("zone-name").value = "";
  corners = [];
  applyFilters();
}

function pixelAt(pointer) {
  const point = new DOMPoint(pointer.clientX, pointer.clientY).matrixTransform($("scaled").getScreenCTM().inverse());
  return [point.x, point.y].map((value, i) => Math.round(Math.min(Math.max(value, 0), scene.size[i])));
}

const near = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]) * $("scaled").getScreenCTM().d < 8;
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
  const here = pixelAt(pointer), box = rectangle(pressed, here);
  if (!corners.length && !near(pressed, here)) box[2] && box[3] && keep(box);
  else if (corners.length > 2 && near(here, corners[0])) keep(corners.flat());
  else corners.push(here);
  pressed = null;
  drawRegions();
};
$("typed").onkeydown = (press) => {
  const numbers = ($("typed").value.match(/\d+/g) ?? []).map(Number);
  if (press.key !== "Enter" || !scene || numbers.length < 4 || numbers.length % 2) return;
  $("typed").value = "";
  keep(numbers);
};
$("kind").onchange = () => ($("zone-name").hidden = $("kind").value !== "zone");
// A zone that was drawn before it had a name takes the one that is typed next.
$("zone-name").oninput = () => {
  const last = regions.at(-1);
  if (!last?.unnamed) return;
  last.name = "";
  last.name = zoneName();
  drawRegions();
};
$("undo").onclick = () => (corners.pop() || regions.pop(), applyFilters());
$("clear").onclick = () => ((regions.length = 0), applyFilters());
for (const button of document.querySelectorAll("[data-copy]")) {
  button.onclick = () => {
    $(button.dataset.copy).select();
    document.execCommand("copy");
  };
}
