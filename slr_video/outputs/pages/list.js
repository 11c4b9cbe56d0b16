// The grid of events. Only the cards in view exist, so their number does not matter.
const CARD_WIDTH = 165;
const GUTTER = 6;
// The cards are as high as the highest of the so many wordiest.
const MEASURED = 5;
const cards = new Map();
let grid = { columns: 1, width: 1, height: 1 };

function particulars({ recording, labels, zones }) {
  const isNamed = !recording.clocked && recordings.length > 1;
  const source = isNamed ? recording.name : cameras.length > 1 && recording.camera;
  return dotted(labels.join(", "), zones.join(" › "), source);
}

function makeCard(event) {
  const picture = make("div", { className: "picture" });
  if (event.picture) {
    const image = make("img", { src: event.recording.folder + event.picture, alt: "" });
    image.onerror = () => image.remove();
    picture.append(image);
  }
  const confidence = event.confidence != null && `confidence ${Math.round(100 * event.confidence)}%`;
  const first = make("span", {}, make("b", {}, when(event)), ` · ${spoken(event.length)}`);
  const second = make("span", { className: "dim" }, dotted(particulars(event), confidence));
  return make("button", { className: "event", onclick: () => select(event) }, picture, first, second);
}

function measureGrid() {
  const columns = Math.max(Math.floor($("list").clientWidth / CARD_WIDTH), 1);
  const width = $("list").clientWidth / columns;
  const wordy = shown.map((event) => [particulars(event).length + spoken(event.length).length, event]);
  let height = 1;
  for (const [, event] of wordy.sort((a, b) => b[0] - a[0]).slice(0, MEASURED)) {
    const card = makeCard({ ...event, picture: null });
    card.style.width = `${width - GUTTER}px`;
    $("rows").append(card);
    height = Math.max(height, card.offsetHeight + GUTTER);
    card.remove();
  }
  grid = { columns, width, height };
  $("rows").style.height = `${Math.ceil(shown.length / columns) * height}px`;
}

function drawList() {
  const { columns, width, height } = grid;
  const first = Math.max(Math.floor($("list").scrollTop / height) - 1, 0) * columns;
  const visible = shown.slice(first, first + (Math.ceil($("list").clientHeight / height) + 3) * columns);
  for (const [event, card] of cards) {
    if (visible.includes(event)) continue;
    card.remove();
    cards.delete(event);
  }
  visible.forEach((event, offset) => {
    if (!cards.has(event)) cards.set(event, makeCard(event));
    const card = cards.get(event);
    const index = first + offset;
    card.style.left = `${(index % columns) * width}px`;
    card.style.top = `${Math.floor(index / columns) * height}px`;
    card.style.width = `${width - GUTTER}px`;
    card.style.minHeight = `${height - GUTTER}px`;
    card.ariaCurrent = event === current;
    // A card that is in its place stays, and keeps the keyboard's focus.
    const there = $("rows").children[offset] ?? null;
    if (there !== card) $("rows").insertBefore(card, there);
  });
}

function scrollToCard(event) {
  const top = Math.floor(shown.indexOf(event) / grid.columns) * grid.height;
  $("list").scrollTop = clamp($("list").scrollTop, top + grid.height - $("list").clientHeight, top);
}
