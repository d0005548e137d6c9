// On paper: the whole chart, and close views of the first events of the list. They are drawn as on the screen.
// The reader's marks follow in a table of their own, since the other tables do not have every event.
const PAPER = { width: 720, scale: 2 };
const PRINTED_EVENTS = 6;

function printedChart(chart, event, panels, view, width, height) {
  const figure = make("div", "printed"),
    size = { width, scale: PAPER.scale };
  const overlays = panels.map(panel => chart.overlayOf(panel, event, chart.rows));
  const plots = panels.map((panel, place) => {
    const holder = figure.appendChild(make("div", "panel", make("p", "title", panel.title)));
    return newPlot(
      panel,
      chart.rows,
      view,
      holder,
      { ...size, height: height * (panel.isScore ? 0.65 : 1) },
      () => overlays[place],
    );
  });
  plots.push(newAxis(chart.rows, view, figure, size));
  drawNow();
  // Some printers and readers of PDF give what is transparent a grey edge.
  for (const { ctx } of plots)
    Object.assign(ctx, { globalCompositeOperation: "destination-over", fillStyle: "white" }).fillRect(
      0,
      0,
      ctx.canvas.width,
      ctx.canvas.height,
    );
  return { figure, plots, panels, overlays };
}

function printedMarks({ events, showsIds }) {
  const rows = events
    .filter(event => event.mark.edition && isMarked(event))
    .map(event =>
      make(
        "tr",
        "",
        make("td", "", showsIds ? idBefore(event) : "", ...withWholeDates(periodInWords(event.start, event.end))),
        make("td", "", event.kind),
        make("td", "prose", [event.size, event.coverage].filter(Boolean).join(". ")),
        make("td", "prose decided", ...decisionCell(event)),
      ),
    );
  const head = make("tr", "", ...["Event", "Kind", "What", "Decision"].map(label => make("th", "", label)));
  const table = make("table", "", make("thead", "", head), make("tbody", "", ...rows));
  return Object.assign(make("div", "paper", make("h2", "", "Marked in this page"), table), { hidden: !rows.length });
}

// Returns a function that takes it all away again.
function preparePaper({ desk, chart, list }) {
  const marks = printedMarks(list),
    clearCharts = chart && prepareCharts(desk, chart, list);
  desk.after(marks);
  return () => {
    marks.remove();
    clearCharts?.();
  };
}

function prepareCharts(desk, chart, list) {
  const panels = chart.panelsFor(null, false);
  const whole = printedChart(chart, null, panels, [0, chart.last], PAPER.width, clamp(520 / panels.length, 60, 190));
  const events = [...new Set([list.chosen ?? [], list.listed].flat())]
    .filter(event => event.family !== "note")
    .slice(0, PRINTED_EVENTS);
  const close = events.map(event => {
    const own = chart.panelsFor(event, true).filter(panel => panel.name === event.parts[0][0]);
    const view = chart.around(...rowsOfEvent(event, chart.rows)),
      drawn = printedChart(chart, event, own, view, PAPER.width / 2, own.length > 1 ? 75 : 120);
    const heading = make("strong", "", `${periodInWords(event.mark.start, event.mark.end)}, ${event.kind}: `);
    drawn.figure.prepend(make("p", "", heading, `${event.size}. `, ...decisionOf(event)));
    drawn.figure.append(own[0]?.isCompared ? make("div", "keys", ...keysOf(own, drawn.overlays)) : "");
    return drawn;
  });
  const keys = make("div", "keys", ...keysOf(panels, [...whole.overlays, ...close.flatMap(each => each.overlays)]));
  const parts = [
    make("div", "paper", whole.figure, keys),
    make("div", "paper close", ...close.map(each => each.figure)),
  ];
  desk.querySelector(".chart").prepend(parts[0]);
  desk.append(parts[1]);
  return () => {
    [whole, ...close].forEach(each => each.plots.forEach(plot => plot.destroy()));
    parts.forEach(each => each.remove());
  };
}
