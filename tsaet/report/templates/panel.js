// One panel of a chart: lines by uPlot, and our own marks and shading. Spans are [first row, row after the last].
const COLOURS = { ink: "#1F2630", slate: "#566070", mist: "#E9ECF0", sky: "#56B4E9", band: "#D6E9F6A0" };
const SHADES = { Gap: "#F6EBC3", Fault: "#7B52C440", Stretch: "#D55E0030" };
// Kinds differ in shape too, for readers who see no colour.
const MARKS = {
  other: { name: "Flag in another variable", sign: "○", colour: "#D55E00", corners: 16, size: 2.6, isHollow: true },
  extreme: { name: "Extreme", sign: "◇", colour: "#E69F00", corners: 4, size: 4.4, isHollow: true },
  stretch: { name: "", colour: "#D55E00", corners: 16, size: 2.6 },
  flag: { name: "Flag", sign: "●", colour: "#D55E00", corners: 16, size: 4.2 },
  spike: { name: "Spike", sign: "●", colour: "#D55E00", corners: 16, size: 4.2 },
  transient: { name: "Transient", sign: "▲", colour: "#CC79A7", corners: 3, size: 5.8 },
  shift: { name: "Shift", sign: "■", colour: "#0072B2", corners: 4, size: 5.4, turn: Math.PI / 4 },
};
const [MINUTE, DAY] = [60, 86400];
const FONT = '12px system-ui, "Segoe UI", Helvetica, Arial, sans-serif';
// From this step on: the label of a tick, and what is added when the year, month or day changes.
const DATE_LABELS = [
  [365 * DAY, "{YYYY}", null, null, null, null, null, null, 1],
  [28 * DAY, "{MMM}", "\n{YYYY}", null, null, null, null, null, 1],
  [DAY, "{D} {MMM}", "\n{YYYY}", null, null, null, null, null, 1],
  [MINUTE, "{HH}:{mm}", "\n{D} {MMM} {YYYY}", null, "\n{D} {MMM}", null, null, null, 1],
  [0, "{HH}:{mm}:{ss}", "\n{D} {MMM} {YYYY}", null, "\n{D} {MMM}", null, null, null, 1],
];
const NUMBERS = new Intl.NumberFormat("en", { maximumSignificantDigits: 10, signDisplay: "negative" });

function spansOf(panel) {
  const gaps = [];
  panel.observed.forEach((value, row) => {
    if (value !== null || panel.isScore) return;
    if (gaps.at(-1)?.[1] === row) gaps.at(-1)[1]++;
    else gaps.push([row, row + 1]);
  });
  return { Gap: gaps, Fault: panel.faults, Stretch: panel.stretches };
}

function newPlot(panel, rows, holder, size) {
  const { Gap, ...overlaid } = spansOf(panel);
  const line = (stroke, more) => ({ stroke, width: 1, points: { show: false }, ...more });
  const edge = { stroke: "transparent", points: { show: false }, auto: false };
  const axis = { font: FONT, stroke: COLOURS.slate, ticks: { show: false } };
  const dots = { size: 4, space: 9, fill: COLOURS.slate, width: 0, filter: (u, _, all) => (all ? null : alone(u)) };
  const alone = u => {
    const [first, last] = u.series[0].idxs, y = panel.observed, found = [];
    if (last - first > 4 * u.width) return null;
    for (let row = first; row <= last; row++) if (y[row] != null && y[row - 1] == null && y[row + 1] == null) found.push(row);
    return found;
  };
  const options = {
    ...size,
    legend: { show: false },
    cursor: { show: false },
    padding: [8, 16, panel.isScore ? 0 : 8, 0],
    tzDate: seconds => uPlot.tzDate(new Date(1000 * seconds), "Etc/UTC"),
    scales: { x: { time: rows.areDates }, y: { range: (u, low, high) => rangeOf(u, panel, low, high) } },
    series: [
      {},
      ...(panel.isScore ? [line(COLOURS.ink, { dash: [5, 3] })] : [edge, edge, line(COLOURS.sky, { width: 1.4 })]),
      line(COLOURS.slate, { points: dots }),
    ],
    bands: panel.isScore ? [] : [{ series: [1, 2], fill: COLOURS.band }],
    axes: [
      {
        ...axis, space: 72, grid: { stroke: COLOURS.mist, width: 1 },
        // Only the last panel has labels. With `show: false`, this uPlot would hide the other axis too.
        size: panel.isScore ? 44 : 1,
        values: !panel.isScore ? () => [] : rows.areDates ? DATE_LABELS : (u, ticks) => ticks.map(row => rows.label(row) ?? ""),
      },
      {
        ...axis, size: 58, gap: 4, space: 26, grid: { stroke: COLOURS.mist, width: 1 },
        values: (u, ticks) => ticks.map(y => (NUMBERS.format(y).length > 8 ? y.toPrecision(3) : NUMBERS.format(y))),
      },
    ],
    hooks: { drawClear: [u => shade(u, { Gap }, rows)], draw: [u => shade(u, overlaid, rows), u => mark(u, panel)] },
  };
  const lines = [...(panel.isScore ? [] : [panel.upper, panel.lower]), panel.expected, panel.observed];
  return new uPlot(options, [rows.x, ...lines], holder);
}

// The band widens the scale only so far: that of a logarithm can be far higher than any value.
function rangeOf(u, panel, low, high) {
  if (low == null || !isFinite(low)) return [0, 1];
  const [first, last] = u.series[0].idxs, span = high - low || Math.abs(high) || 1;
  if (panel.isScore) return [0, 1.08 * high || 1];
  const reach = last - first < 100 ? span : 0.15 * span;
  let [bottom, top] = [low, high];
  for (let row = first; row <= last; row++) {
    bottom = Math.min(bottom, panel.lower[row] ?? low);
    top = Math.max(top, panel.upper[row] ?? high);
  }
  return [Math.max(bottom, low - reach) - 0.05 * span, Math.min(top, high + reach) + 0.05 * span];
}

function shade(u, spans, rows) {
  const { ctx, bbox } = u, across = row => u.valToPos(rows.edge(row), "x", true);
  ctx.save();
  for (const [kind, each] of Object.entries(spans)) {
    ctx.fillStyle = SHADES[kind];
    for (const [first, end] of each) {
      const left = Math.max(across(first), bbox.left), right = Math.min(across(end), bbox.left + bbox.width);
      if (right > left) ctx.fillRect(left, bbox.top, Math.max(right - left, kind === "Gap" ? 0 : 1), bbox.height);
    }
  }
  ctx.restore();
}

function mark(u, panel) {
  const { ctx } = u, { min, max } = u.scales.x, [first, last] = u.series[0].idxs, x = u.data[0];
  const zoom = devicePixelRatio * (last - first > 4 * u.width ? 0.7 : 1);
  ctx.save();
  ctx.setLineDash([]);
  ctx.lineWidth = devicePixelRatio;
  for (const [kind, look] of Object.entries(MARKS)) {
    const shown = panel.marks.filter(([row, own]) => own === kind && min <= x[row] && x[row] <= max);
    if (kind === "other" && shown.length > 80) continue; // they would bury the line
    [ctx.fillStyle, ctx.strokeStyle] = look.isHollow ? ["white", look.colour] : [look.colour, "white"];
    const taken = new Set();
    for (const [row] of shown) {
      if (panel.observed[row] === null) continue;
      const [left, top] = [u.valToPos(x[row], "x", true), u.valToPos(panel.observed[row], "y", true)];
      if (taken.size === taken.add((left >> 2) * 4096 + (top >> 2)).size) continue; // hidden by another
      ctx.beginPath();
      for (let corner = 0; corner < look.corners; corner++) {
        const angle = (2 * Math.PI * corner) / look.corners + (look.turn ?? 0);
        ctx.lineTo(left + zoom * look.size * Math.sin(angle), top - zoom * look.size * Math.cos(angle));
      }
      ctx.closePath();
      ctx.fill();
      ctx.stroke();
    }
  }
  ctx.restore();
}

// The [name, sign, colour] of all that these panels show.
function keysOf(panels) {
  const spans = panels.map(spansOf), has = kind => panels.some(panel => panel.marks.some(each => each[1] === kind));
  return [
    ["Observed", "━", COLOURS.slate], ["Expected", "━", COLOURS.sky], ["Ordinary range", "█", COLOURS.band],
    ["Threshold", "╍", COLOURS.ink],
    ...Object.keys(MARKS).filter(has).reverse().map(kind => [MARKS[kind].name, MARKS[kind].sign, MARKS[kind].colour]),
    ...Object.keys(SHADES).filter(kind => spans.some(each => each[kind].length)).map(kind => [kind, "█", SHADES[kind]]),
  ].filter(([name]) => name);
}
