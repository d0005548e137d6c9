// One panel of a chart, and the time axis, as uPlot draws them.

// From this step on: the label of a tick, and what is added when the year, month or day changes.
const DATE_LABELS = [
  [365 * DAY, "{YYYY}", null, null, null, null, null, null, 1],
  [28 * DAY, "{MMM}", "\n{YYYY}", null, null, null, null, null, 1],
  [DAY, "{D} {MMM}", "\n{YYYY}", null, null, null, null, null, 1],
  [MINUTE, "{HH}:{mm}", "\n{D} {MMM} {YYYY}", null, "\n{D} {MMM}", null, null, null, 1],
  [0, "{HH}:{mm}:{ss}", "\n{D} {MMM} {YYYY}", null, "\n{D} {MMM}", null, null, null, 1],
];
const NUMBERS = new Intl.NumberFormat("en", { maximumSignificantDigits: 10, signDisplay: "negative" });
const AXIS_HEIGHT = 38;

// A panel from chart.py, with the `lines` that lie below the observed one, and its `spans` by shade.
function prepared(panel) {
  const gaps = [];
  panel.observed.forEach((value, row) => {
    if (value !== null || panel.isScore) return;
    if (gaps.at(-1)?.[1] === row) gaps.at(-1)[1]++;
    else gaps.push([row, row + 1]);
  });
  const spans = { Gap: gaps, Fault: panel.faults, Stretch: panel.stretches, "Lasting change": panel.lasting };
  if (panel.isScore)
    return {
      ...panel,
      spans,
      lines: [{ name: "Threshold", values: panel.expected, stroke: COLOURS.ink, dash: [5, 3] }],
    };
  const band = [panel.upper, panel.lower].map(edge =>
    edge.map((away, row) => (away === null ? null : panel.expected[row] + away)),
  );
  return {
    ...panel,
    spans,
    band,
    lines: [{ name: "Expected", word: "expected", values: panel.expected, stroke: COLOURS.sky, width: 1.4 }],
  };
}

// What the panels and their time axis share. Paper takes a `scale` above one, to be sharp.
function frameOf(rows, view, { width, height, scale = 1 }, across, up) {
  const font = `${12 * scale}px system-ui, "Segoe UI", Helvetica, Arial, sans-serif`;
  const axis = { font, stroke: COLOURS.slate, ticks: { show: false }, grid: { stroke: COLOURS.mist, width: scale } };
  return {
    width: width * scale,
    height: height * scale,
    legend: { show: false },
    cursor: { show: false },
    padding: [6, 16, 6, 0].map(each => each * scale),
    tzDate: seconds => uPlot.tzDate(new Date(1000 * seconds), "Etc/UTC"),
    scales: {
      x: {
        time: rows.areDates,
        min: rows.edge(view[0]),
        max: rows.edge(view[1] + 1),
        range: (u, low, high) => [low, high],
      },
    },
    // With `show: false`, this uPlot would hide the other axis too.
    axes: [
      { ...axis, space: 72 * scale, size: 1, values: () => [], ...across },
      { ...axis, size: 58 * scale, gap: 4 * scale, space: (height < 100 ? 15 : 24) * scale, ...up },
    ],
  };
}

function newAxis(rows, view, holder, { width, scale = 1 }) {
  const values = rows.areDates ? DATE_LABELS : (u, ticks) => ticks.map(row => rows.label(row) ?? "");
  const across = { values, size: (AXIS_HEIGHT - 2) * scale, gap: 2 * scale, grid: { show: false } };
  const options = frameOf(rows, view, { width, height: AXIS_HEIGHT, scale }, across, {
    values: () => [],
    grid: { show: false },
  });
  options.padding[0] = options.padding[2] = 0;
  options.scales.y = { range: () => [0, 1] };
  return new uPlot(
    { ...options, series: [{}, { stroke: "transparent", paths: () => null, points: { show: false } }] },
    [rows.x, rows.x],
    holder,
  );
}

// `overlay()` gives what the reader adds: the `spans` of decisions, and the `chosen` span with its `usual` level.
function newPlot(panel, rows, view, holder, size, overlay) {
  const scale = size.scale ?? 1,
    { Gap, ...spans } = panel.spans;
  const line = ({ stroke, width = 1, dash }) => ({
    stroke,
    width: width * scale,
    dash: dash?.map(each => each * scale),
    points: { show: false },
  });
  const edge = { stroke: "transparent", points: { show: false }, auto: false };
  const alone = u => {
    const [first, last] = u.series[0].idxs,
      y = panel.observed,
      found = [];
    if (last - first > (4 * u.width) / scale) return null;
    for (let row = first; row <= last; row++)
      if (y[row] != null && y[row - 1] == null && y[row + 1] == null) found.push(row);
    return found;
  };
  const dots = {
    size: 4 * scale,
    space: 9 * scale,
    fill: COLOURS.slate,
    width: 0,
    filter: (u, _, all) => (all ? null : alone(u)),
  };
  const label = y => (NUMBERS.format(y).length > 8 ? y.toPrecision(3) : NUMBERS.format(y));
  const options = frameOf(rows, view, size, {}, { values: (u, ticks) => ticks.map(label), ...panel.axis });
  options.scales.y = { range: (u, low, high) => rangeOf(u, panel, low, high, overlay().usual) };
  const pen = draw => u => {
    u.ctx.save();
    u.ctx.setLineDash([]);
    draw(u, scale * devicePixelRatio);
    u.ctx.restore();
  };
  Object.assign(options, {
    series: [
      {},
      ...(panel.band ? [edge, edge] : []),
      ...panel.lines.map(line),
      { ...line({ stroke: COLOURS.slate, ...panel.look }), points: dots },
    ],
    bands: panel.band ? [{ series: [1, 2], fill: COLOURS.band }] : [],
    hooks: {
      drawClear: [pen((u, pixel) => shade(u, { Gap }, rows, pixel))],
      draw: [
        pen((u, pixel) => {
          shade(u, { ...spans, ...overlay().spans }, rows, pixel);
          overlay().chosen?.forEach(span => outline(u, span, overlay().usual, rows, pixel));
          panel.draw?.(u, pixel);
          mark(u, panel, pixel);
        }),
      ],
    },
  });
  return new uPlot(
    options,
    [rows.x, ...(panel.band ?? []), ...panel.lines.map(each => each.values), panel.observed],
    holder,
  );
}

// The band widens the scale only so far: that of a logarithm can be far higher than any value.
function rangeOf(u, panel, low, high, usual) {
  if (low == null || !isFinite(low)) return [0, 1];
  if (panel.isScore) return [0, 1.08 * high || 1];
  [low, high] = [Math.min(low, usual ?? low), Math.max(high, usual ?? high)];
  const [first, last] = u.series[0].idxs,
    span = high - low || Math.abs(high) || 1;
  const reach = last - first < 100 ? span : 0.15 * span;
  let [bottom, top] = [low, high];
  for (let row = first; panel.band && row <= last; row++) {
    bottom = Math.min(bottom, panel.band[1][row] ?? low);
    top = Math.max(top, panel.band[0][row] ?? high);
  }
  return [Math.max(bottom, low - reach) - 0.05 * span, Math.min(top, high + reach) + 0.08 * span];
}
