// A view is one camera's recordings of one size. Its regions start as those that they were made with.
const views = new Map();
for (const recording of recordings) {
  const key = `${recording.camera} ${recording.size}`;
  if (!views.has(key)) views.set(key, { camera: recording.camera, recordings: [], edits: 0, isEdited: false });
  recording.view = views.get(key);
  recording.view.recordings.push(recording);
  recording.view.given = recording.regions ?? [];
  recording.view.regions = recording.view.given;
}

// So many recordings' motion is read at once.
const AT_ONCE = 8;
let replays = 0;

async function setRegions(view, regions) {
  const edit = ++view.edits;
  const masks = new Map();
  view.regions = regions;
  view.isEdited = JSON.stringify(regions) !== JSON.stringify(view.given);
  replays++;
  drawRegions();
  drawCaption();
  const found = [];
  for (let first = 0; first < view.recordings.length && edit === view.edits; first += AT_ONCE) {
    const some = view.recordings.slice(first, first + AT_ONCE);
    found.push(...(await Promise.all(some.map((r) => (view.isEdited ? eventsWith(regions, r, masks) : r.stored)))));
  }
  if (edit === view.edits) view.recordings.forEach((recording, index) => (recording.events = found[index]));
  replays--;
  gatherEvents();
  fillMenus();
  applyFilters();
}

// What stands before a view's regions, so that they apply to no other's.
function scopesOf(view) {
  if (views.size === 1) return [""];
  const isWholeCamera = [...views.values()].filter(({ camera }) => camera === view.camera).length === 1;
  const names = isWholeCamera ? [view.camera] : unique(view.recordings.map(({ name }) => name));
  return names.map((name) => `${name}:`);
}

// Pairs of an option and its value, for every view, since a new run replaces all regions.
function regionOptions() {
  const pairs = new Map();
  for (const view of views.values()) {
    for (const { kind, name, numbers, image } of view.regions) {
      for (const region of image ? [image] : scopesOf(view).map((scope) => scope + numbers)) {
        const value = name ? `${name}=${region}` : region;
        pairs.set(`${kind} ${value}`, [kind, value]);
      }
    }
  }
  return [...pairs.values()];
}

const needsOverwrite = () => [...views.values()].some((view) => view.isEdited && !view.recordings[0].watched);
const forShell = (text) => (/^[\w=,.:-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`);

function asFlags() {
  const flags = regionOptions().map(([kind, value]) => `--${kind} ${forShell(value)}`);
  return [...flags, ...(needsOverwrite() ? ["--overwrite"] : [])].join(" ");
}

function asToml() {
  const lines = [];
  for (const option of ["roi", "ignore", "zone"]) {
    const values = regionOptions().filter(([kind]) => kind === option).map(([, value]) => JSON.stringify(value));
    if (values.length) lines.push(`${option} = [${values.join(", ")}]`);
  }
  if (needsOverwrite()) lines.push("overwrite = true");
  return lines.join("\n");
}
