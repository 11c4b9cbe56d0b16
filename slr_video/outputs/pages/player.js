// The player, with each object's box drawn over it. A track is a list of [time, x, y, width, height].
const player = $("player");
const COLOURS = ["#50dc3c", "#28beff", "#ff5ac8", "#ff8c28", "#78ffff"];
// Seconds for which a box outlasts its track, and which play before an event.
const HOLD = 0.15, LEAD_IN = 1;
const play = () => player.play().catch(() => {});

function select(event, start = true) {
  if (!event) return;
  current = event;
  // A copied clip starts at a key frame, which may be long before its event.
  if (event.clip) player.src = `${event.recording.folder}${event.clip}#t=${Math.max((event.lead ?? 0) - LEAD_IN, 0)}`;
  else player.removeAttribute("src"), player.load();
  player.poster = !event.clip && event.picture ? event.recording.folder + event.picture : "";
  if (start) play();
  history.replaceState(null, "", `#${event.id}`);
  showRegions(false);
  drawList();
  scrollToCard(event);
  drawList();
  drawTimeline();
}

const step = (by) => select(shown[Math.min(Math.max(shown.indexOf(current) + by, 0), shown.length - 1)]);

function describe(event) {
  const source = event.where || (recordings.length > 1 && event.recording.clocked && event.recording.name);
  const lacking = !event.clip && "no clip: add review to --write";
  return [`Event ${event.id}`, when(event, true), spoken(event.length), ...details(event), source, lacking].filter(Boolean).join(" · ");
}

function boxAt(track, time) {
  if (time < track[0][0] - HOLD || time > track.at(-1)[0] + HOLD) return null;
  const next = track.findIndex((key) => key[0] > time);
  if (next < 1) return track.at(next).slice(1);
  const [before, after] = [track[next - 1], track[next]], along = (time - before[0]) / (after[0] - before[0]);
  return before.map((value, i) => value + along * (after[i] - value)).slice(1);
}

function drawBoxes() {
  const canvas = $("boxes"), pen = canvas.getContext("2d");
  Object.assign(canvas, { width: canvas.clientWidth * devicePixelRatio, height: canvas.clientHeight * devicePixelRatio });
  if (!current || current.lead === undefined || !player.videoWidth) return;
  const scale = Math.min(canvas.width / player.videoWidth, canvas.height / player.videoHeight);
  const [across, down] = [player.videoWidth * scale, player.videoHeight * scale], [width, height] = current.recording.size;
  pen.translate((canvas.width - across) / 2, (canvas.height - down) / 2);
  pen.lineWidth = 2 * devicePixelRatio;
  current.tracks.forEach((track, index) => {
    const box = boxAt(track, player.currentTime);
    pen.strokeStyle = COLOURS[index % COLOURS.length];
    if (box) pen.strokeRect(...box.map((value, i) => value * (i % 2 ? down / height : across / width)));
  });
}

player.onplay = function follow() {
  drawBoxes();
  if (!player.paused) requestAnimationFrame(follow);
};
player.onseeked = player.onloadeddata = player.onemptied = drawBoxes;
player.onended = () => select(shown.slice(shown.indexOf(current) + 1).find((event) => event.clip));
$("speed").onchange = () => (player.playbackRate = player.defaultPlaybackRate = Number($("speed").value));
