// What is drawn over a panel's lines, and the legend. Spans are [first row, row after the last].
// The colours are those for paper. The dark theme turns them round, as it does those of every picture.
const COLOURS = { ink: "#1F2630", slate: "#566070", mist: "#E9ECF0", sky: "#56B4E9", band: "#D6E9F6A0" };
// `top` and `height` are shares of the panel's height, and `least` is a width in pixels.
const SHADES = {
  Gap: { colour: "#F6EBC3", least: 0 },
  Fault: { colour: "#7B52C440" },
  Stretch: { colour: "#D55E0030" },
  "Lasting change": { colour: "#0072B226" },
  "Marked valid": { colour: "#009E73", sign: "▄", top: 0.95, height: 0.05, least: 5 },
  "Marked invalid": { colour: "#56607055", least: 3 },
  "Marked break": { colour: "#1F2630", sign: "┃", most: 2, least: 2 },
};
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

function sidesOf(u, [first, end], rows) {
  return [first, end].map(row => clamp(u.valToPos(rows.edge(row), "x", true), u.bbox.left, u.bbox.left + u.bbox.width));
}

function shade(u, spans, rows, pixel) {
  for (const [kind, each] of Object.entries(spans)) {
    const { colour, top = 0, height = 1, least = 1, most = Infinity } = SHADES[kind];
    u.ctx.fillStyle = colour;
    for (const [left, right] of each.map(span => sidesOf(u, span, rows))) {
      const width = clamp(right - left, least * pixel, most * pixel);
      if (right > left)
        u.ctx.fillRect(left, u.bbox.top + top * u.bbox.height, width, Math.max(height * u.bbox.height, 3 * pixel));
    }
  }
}

function outline(u, span, usual, rows, pixel) {
  const { ctx, bbox } = u,
    [left, right] = sidesOf(u, span, rows);
  if (right <= left) return;
  Object.assign(ctx, { strokeStyle: COLOURS.ink, lineWidth: pixel });
  ctx.strokeRect(left - pixel, bbox.top, right - left + 2 * pixel, bbox.height);
  if (usual == null) return;
  ctx.lineWidth = 1.5 * pixel;
  ctx.setLineDash([2 * pixel, 3 * pixel]);
  ctx.stroke(new Path2D(`M${left} ${u.valToPos(usual, "y", true)}H${right}`));
  ctx.setLineDash([]);
}

function mark(u, panel, pixel) {
  const { ctx } = u,
    { min, max } = u.scales.x,
    [first, last] = u.series[0].idxs,
    x = u.data[0];
  const zoom = pixel * (last - first > (4 * u.bbox.width) / pixel ? 0.7 : 1);
  ctx.lineWidth = pixel;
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
}

// The legend of all that these panels show, each with its overlay.
function keysOf(panels, overlays) {
  const hasMark = kind => panels.some(panel => panel.marks.some(each => each[1] === kind));
  const hasShade = kind => [...panels, ...overlays].some(each => each.spans?.[kind]?.length);
  const keys = [
    ["Observed", "━", COLOURS.slate],
    ...panels.flatMap(panel => [
      ...panel.lines.map(line => [line.name, line.dash ? "╍" : "━", line.stroke]),
      ...(panel.keys ?? []),
    ]),
    [panels.some(panel => panel.band) && "Ordinary range", "█", COLOURS.band],
    ...Object.keys(MARKS)
      .filter(hasMark)
      .reverse()
      .map(kind => [MARKS[kind].name, MARKS[kind].sign, MARKS[kind].colour]),
    ...Object.keys(SHADES)
      .filter(hasShade)
      .map(kind => [kind, SHADES[kind].sign ?? "█", SHADES[kind].colour]),
    [overlays.some(each => each.chosen) && "This event", "▯", COLOURS.ink],
    [overlays.some(each => each.usual != null) && "Its usual level", "┅", COLOURS.ink],
  ];
  return [...new Map(keys.map(key => [key[0] + key[2], key])).values()]
    .filter(([name]) => name)
    .map(([name, sign, color]) => {
      const key = Object.assign(make("span", "sign", sign), { ariaHidden: true });
      key.style.color = color;
      return make("span", "", key, ` ${name}`);
    });
}
