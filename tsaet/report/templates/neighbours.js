// A station's panel with its neighbours, and a panel of its ratio to them.
const NEIGHBOUR_COLOURS = ["#009E73", "#E69F00", "#CC79A7"];
const FARTHEST = 4; // doublings that the ratio's axis shows
const MEDIANS = 40; // across the view

// A local event was judged against the neighbours, and any other against the station's own model.
function withNeighbours(panel, scope) {
  const lines = panel.neighbours.map(([name, values], place) => ({ name, values, stroke: NEIGHBOUR_COLOURS[place] }));
  const suggested = {
    name: "What the neighbours suggest",
    word: "suggested",
    values: panel.suggested,
    stroke: COLOURS.sky,
    width: 1.8,
  };
  const judge =
    scope === "local" ? { band: null, lines: [...lines, suggested] } : { lines: [...lines, ...panel.lines] };
  const beside = {
    ...panel,
    ...judge,
    title: `${panel.title} and neighbours`,
    look: { stroke: COLOURS.ink, width: 1.3 },
    isCompared: true,
  };
  return ((panel.byScope ??= {})[scope] ??= scope === "regional" ? [beside] : [beside, ratioPanel(panel)]);
}

// On a scale of doublings. A variable without a true zero gets the difference.
function ratioPanel({ name, observed, suggested, isRatio, spans, marks }) {
  const values = observed.map((own, row) => {
    const theirs = suggested[row];
    if (own === null || theirs === null) return null;
    return !isRatio
      ? own - theirs
      : theirs > 0
        ? clamp(Math.log2(Math.max(own, 0) / theirs), -FARTHEST, FARTHEST)
        : null;
  });
  const splits = (u, axis, low, high) => {
    const ratios =
      high - low > 4
        ? [4, 16]
        : high - low > 2
          ? [2, 4, 8, 16]
          : high - low > 0.9
            ? [1.5, 2, 3, 4]
            : [1.1, 1.25, 1.5, 2];
    return [0, ...ratios.map(Math.log2).flatMap(y => [y, -y])].filter(y => low <= y && y <= high).sort((a, b) => a - b);
  };
  return {
    name,
    spans,
    marks,
    observed: values,
    draw: drawMedians,
    title: `${name}: ${isRatio ? "ratio to" : "difference from"} the neighbours`,
    lines: [{ name: "", values: values.map(() => 0), stroke: COLOURS.ink, dash: [5, 3] }],
    keys: [["Running median", "━", MARKS.shift.colour]],
    axis: isRatio && {
      splits,
      values: (u, ticks) => ticks.map(y => `${Number((2 ** y).toPrecision(y < 0 ? 2 : 3))}×`),
    },
    inWords: row =>
      isRatio ? `Ratio: ${(observed[row] / suggested[row]).toFixed(2)}` : `Difference: ${values[row].toPrecision(3)}`,
  };
}

// Single hours scatter too widely to show an error of a third.
function drawMedians(u, pixel) {
  const [first, last] = u.series[0].idxs,
    step = Math.max(Math.round((last - first) / MEDIANS / 2), 1),
    reach = Math.max(2 * step, 3);
  Object.assign(u.ctx, { strokeStyle: MARKS.shift.colour, lineWidth: 2 * pixel });
  let [path, pen] = ["", "M"];
  for (let row = first; row <= last; row += step) {
    const near = u.data
      .at(-1)
      .slice(Math.max(row - reach, 0), row + reach + 1)
      .filter(each => each !== null)
      .sort((a, b) => a - b);
    if (near.length > reach)
      path += `${pen}${u.valToPos(u.data[0][row], "x", true)} ${u.valToPos(near[near.length >> 1], "y", true)}`;
    pen = near.length > reach ? "L" : "M";
  }
  u.ctx.save();
  u.ctx.clip(new Path2D(`M${u.bbox.left} ${u.bbox.top}h${u.bbox.width}v${u.bbox.height}h${-u.bbox.width}z`));
  u.ctx.stroke(new Path2D(path));
  u.ctx.restore();
}
