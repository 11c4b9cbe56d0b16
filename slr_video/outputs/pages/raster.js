// Regions as the command draws them: 1 at each working pixel that holds any of one.
const outline = (n) => (n.length !== 4 ? n : [n[0], n[1], n[0] + n[2], n[1], n[0] + n[2], n[1] + n[3], n[0], n[1] + n[3]]);

// Calls `visit` with the index of each pixel inside a mask that is given by its runs.
function eachInRuns(runs, visit) {
  let index = 0;
  runs.forEach((length, count) => {
    if (count % 2) for (let i = 0; i < length; i++) visit(index + i);
    index += length;
  });
}

function rasterise(regions, [width, height], { factor, shape: [rows, columns] }) {
  const mask = new Uint8Array(rows * columns);

  // From left to right in one row of source pixels, with both ends.
  function fillRow(y, left, right) {
    if (y < 0 || y >= height || left > right || left >= width) return;
    const row = Math.floor(y / factor) * columns;
    mask.fill(1, row + Math.floor(left / factor), row + Math.floor(Math.min(right, width - 1) / factor) + 1);
  }

  for (const { numbers, runs } of regions) {
    if (runs) eachInRuns(runs, (index) => (mask[index] = 1));
    else if (numbers.length > 4) fillPolygon(numbers, height, fillRow);
    else {
      const [x, y, across, down] = numbers;
      for (let row = y; row < Math.min(y + down, height); row++) fillRow(row, x, x + across - 1);
    }
  }
  return mask;
}

// As OpenCV draws it: from its left end, and with a tie going to the side of that end.
function drawLine([x1, y1, x2, y2], fillRow) {
  if (x2 < x1) return drawLine([x2, y2, x1, y1], fillRow);
  const steps = Math.max(x2 - x1, Math.abs(y2 - y1), 1);
  const along = (length, i) => Math.sign(length) * Math.ceil((Math.abs(length) * i) / steps - 0.5);
  for (let i = 0; i <= steps; i++) {
    const x = x1 + along(x2 - x1, i);
    fillRow(y1 + along(y2 - y1, i), x, x);
  }
}

// Its inside by the even-odd rule, and its edges.
function fillPolygon(numbers, height, fillRow) {
  const edges = [];
  for (let i = 0; i < numbers.length; i += 2) {
    const next = (i + 2) % numbers.length;
    edges.push([numbers[i], numbers[i + 1], numbers[next], numbers[next + 1]]);
  }
  for (const edge of edges) drawLine(edge, fillRow);
  for (let y = 0; y < height; y++) {
    const crossed = edges.filter(([, y1, , y2]) => y1 <= y !== y2 <= y);
    const places = crossed.map(([x1, y1, x2, y2]) => x1 + ((x2 - x1) * (y - y1)) / (y2 - y1)).sort((a, b) => a - b);
    for (let i = 0; i < places.length; i += 2) fillRow(y, Math.ceil(places[i]), Math.floor(places[i + 1]));
  }
}

// `roi` is null if there is none, and lacks what is ignored.
function rasteriseAll(regions, size, rule) {
  const ofKind = (wanted) => regions.filter(({ kind }) => kind === wanted);
  const ignored = rasterise(ofKind("ignore"), size, rule);
  const roi = ofKind("roi").length ? rasterise(ofKind("roi"), size, rule).map((inside, i) => inside & ~ignored[i]) : null;
  const zones = ofKind("zone").map((zone) => [zone.name, rasterise([zone], size, rule)]);
  return { roi, ignored, zones };
}
