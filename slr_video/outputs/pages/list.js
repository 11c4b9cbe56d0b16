// The grid of events. Only the cards in view exist, so their number does not matter.
const CARD_WIDTH = 165, CARD_TEXT = 48, GUTTER = 6;
const cards = new Map();

function grid() {
  const columns = Math.max(Math.floor($("list").clientWidth / CARD_WIDTH), 1), width = $("list").clientWidth / columns;
  return { columns, width, height: Math.round(width * 0.75) + CARD_TEXT };
}

function details(event) {
  const r = event.recording, source = !r.clocked && recordings.length > 1 ? r.name : cameras.length > 1 && r.camera;
  return [event.zones.join(" › "), source].filter(Boolean);
}

function makeCard(event) {
  const picture = event.picture ? make("img", { src: event.recording.folder + event.picture, alt: "" }) : make("div", { className: "blank" });
  const confidence = event.confidence == null ? [] : [`confidence ${Math.round(100 * event.confidence)}%`];
  const second = [...details(event), ...confidence].join(" · ");
  return make("button", { className: "event", title: second, onclick: () => select(event) }, picture,
    make("span", {}, make("b", {}, when(event)), ` · ${spoken(event.length)}`),
    make("span", { className: "dim" }, second || "\u00a0"));
}

function drawList() {
  $("rows").style.height = `${Math.ceil(shown.length / grid().columns) * grid().height}px`;
  const { columns, width, height } = grid(), list = $("list");
  const first = Math.max(Math.floor(list.scrollTop / height) - 1, 0) * columns;
  const visible = shown.slice(first, first + (Math.ceil(list.clientHeight / height) + 3) * columns);
  for (const [event, card] of cards) if (!visible.includes(event)) card.remove(), cards.delete(event);
  visible.forEach((event, offset) => {
    if (!cards.has(event)) cards.set(event, makeCard(event));
    const card = cards.get(event), index = first + offset;
    const place = { left: (index % columns) * width, top: Math.floor(index / columns) * height, width: width - GUTTER, height: height - GUTTER };
    for (const [side, pixels] of Object.entries(place)) card.style[side] = `${pixels}px`;
    card.ariaCurrent = event === current;
    // A card that is in its place stays, and keeps the keyboard's focus.
    if ($("rows").children[offset] !== card) $("rows").insertBefore(card, $("rows").children[offset] ?? null);
  });
}

function scrollToCard(event) {
  const { columns, height } = grid(), list = $("list"), top = Math.floor(shown.indexOf(event) / columns) * height;
  list.scrollTop = Math.min(Math.max(list.scrollTop, top + height - list.clientHeight), top);
}
