// The player, with each object's box drawn over it. A track is a list of [time, x, y, width, height].
const player = $("player");
const COLOURS = ["#50dc3c", "#28beff", "#ff5ac8", "#ff8c28", "#78ffff"];
// Seconds for which a box outlasts its track, which play before an event, and for which a notice
// is shown before the player goes on.
const HOLD = 0.15;
const LEAD_IN = 1;
const NOTICE_SECONDS = 2;
let tracks = [];
let wantsToPlay = false;

function play() {
  wantsToPlay = true;
  player.play().catch(() => {});
}

// With no event, the player is emptied.
async function select(event, start = true) {
  current = event ?? null;
  wantsToPlay = start;
  emptyPlayer();
  if (start) showRegions(false);
  drawCaption();
  if (event) scrollToCard(event);
  drawList();
  drawTimeline();
  if (!event) return;
  history.replaceState(null, "", `#${event.id}`);
  const { folder, stamp } = event.recording;
  const source = event.details ?? event.recording.details;
  const details = source ? await loadData(folder + source) : null;
  if (event !== current) return;
  if (stamp && details && details.stamp !== stamp) {
    notify("This recording's result has changed since this page was made. Run slr-video again to renew the page.");
    return;
  }
  tracks = details?.tracks[event.number] ?? [];
  load(event);
}

function emptyPlayer() {
  tracks = [];
  notify("");
  player.removeAttribute("src");
  player.removeAttribute("poster");
  player.load();
}

function load(event) {
  const { folder, watched } = event.recording;
  if (!event.clip) showPicture(event);
  if (event.clip) {
    // A copied clip starts at a key frame, which may be long before its event.
    player.src = `${folder}${event.clip}#t=${Math.max((event.lead ?? 0) - LEAD_IN, 0)}`;
    if (wantsToPlay) play();
  } else if (watched) notify("This event has no clip.");
  else if (event.isNew) notify("This event has no clip until the command is run with these regions.");
  else notify("This event has no clip: add review to --write.");
}

// In place of a clip. It may be a crop, on which the boxes would be wrong.
function showPicture({ picture, recording }) {
  if (picture) player.poster = recording.folder + picture;
}

function notify(text) {
  $("notice").textContent = text;
  $("notice").hidden = !text;
}

const step = (by) => select(shown[clamp(shown.indexOf(current) + by, 0, shown.length - 1)]);

function goOn() {
  const next = shown.slice(shown.indexOf(current) + 1).find((event) => event.clip);
  if (next) select(next);
}

function describe(event) {
  const { name, camera, clocked } = event.recording;
  const source = event.where || (recordings.length > 1 && clocked && name !== camera && name);
  return dotted(`Event ${event.id}`, when(event, true), spoken(event.length), particulars(event), source);
}

function boxAt(track, time) {
  if (time < track[0][0] - HOLD || time > track.at(-1)[0] + HOLD) return null;
  const next = track.findIndex((key) => key[0] > time);
  if (next < 1) return track.at(next).slice(1);
  const [before, after] = [track[next - 1], track[next]];
  const along = (time - before[0]) / (after[0] - before[0]);
  return before.map((value, i) => value + along * (after[i] - value)).slice(1);
}

function drawBoxes() {
  const canvas = $("boxes");
  canvas.width = canvas.clientWidth * devicePixelRatio;
  canvas.height = canvas.clientHeight * devicePixelRatio;
  if (!current || !player.videoWidth) return;
  const scale = Math.min(canvas.width / player.videoWidth, canvas.height / player.videoHeight);
  const [across, down] = [player.videoWidth * scale, player.videoHeight * scale];
  const [width, height] = current.recording.size;
  const pen = canvas.getContext("2d");
  pen.translate((canvas.width - across) / 2, (canvas.height - down) / 2);
  pen.lineWidth = 2 * devicePixelRatio;
  tracks.forEach((track, index) => {
    const box = boxAt(track, player.currentTime);
    pen.strokeStyle = COLOURS[index % COLOURS.length];
    if (box) pen.strokeRect(...box.map((value, i) => value * (i % 2 ? down / height : across / width)));
  });
}

// The video's own full screen would leave the boxes behind.
function toggleFullScreen() {
  if (document.fullscreenElement) document.exitFullscreen();
  else $("screen").requestFullscreen();
}

player.onplay = function follow() {
  drawBoxes();
  if (!player.paused) requestAnimationFrame(follow);
};
player.onseeked = player.onloadeddata = player.onemptied = drawBoxes;
player.onended = goOn;
player.onerror = () => {
  const failed = current;
  showPicture(failed);
  notify(`The clip ${failed.clip} is missing, or this browser cannot play it.`);
  if (wantsToPlay) setTimeout(() => current === failed && goOn(), 1000 * NOTICE_SECONDS);
};
player.ondblclick = (click) => {
  click.preventDefault();
  toggleFullScreen();
};
document.onfullscreenchange = () => {
  if (document.fullscreenElement === player) document.exitFullscreen().then(() => $("screen").requestFullscreen());
};
new ResizeObserver(drawBoxes).observe($("screen"));
$("full").onclick = toggleFullScreen;
$("speed").onchange = () => (player.playbackRate = player.defaultPlaybackRate = Number($("speed").value));
