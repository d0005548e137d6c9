// A heading, a chart or a picture with the list of events beside it, and the sections below.
class View {
  // The overview of a cohort has no `series`.
  constructor(root, review, series, chartData) {
    Object.assign(this, {
      root,
      review,
      series,
      desk: root.querySelector(".desk"),
      title: root.querySelector("h1").textContent,
    });
    this.list = new EventList(series?.events ?? review.events, !series);
    this.desk.append(this.list.element);
    if (series) {
      this.steps = [
        button("‹ Event", () => this.step(-1), "Previous event"),
        button("Event ›", () => this.step(1), "Next event"),
      ];
      const overlay = (...given) => overlayOf(series, ...given);
      if (chartData)
        this.chart = new Chart(
          root.querySelector(".chart"),
          chartData,
          overlay,
          series.events.length ? this.steps : [],
        );
    }
    for (const place of this.chart ? all(root, "[data-row]") : []) {
      const row = Number(place.dataset.row),
        onclick = () => (this.chart.goToRows(row, row), this.reveal());
      place.append(
        Object.assign(make("button", "link", ...place.childNodes), {
          type: "button",
          title: "Show in the chart",
          onclick,
        }),
      );
    }
    this.refresh();
  }

  static async of(root, review, series) {
    const data = root.querySelector("[data-chart]")?.dataset.chart;
    return new View(root, review, series, data && (await unpack(data)));
  }

  refresh(changed) {
    this.list.refresh(changed ? [changed] : this.list.events);
    refreshTables(this.root, this.review, changed);
    this.editor?.refresh();
    this.chart?.refresh();
  }

  go(within) {
    const event = this.series?.events.find(each => each.number === Number(within.get("event"))) ?? null;
    const variable = within.has("variable") ? { parts: [[within.get("variable")]] } : null;
    const hadFocus = this.list.holder.contains(document.activeElement);
    const { listed } = this.list,
      place = listed.includes(event) ? `${listed.indexOf(event) + 1} of ${listed.length}` : "";
    this.editor = event && new Editor(this.review, event, this.chart, place);
    this.list.choose(event, this.editor?.element);
    this.steps?.forEach((each, isNext) => (each.ariaDisabled = !this.list.beside(isNext ? 1 : -1)));
    this.chart?.choose(event ?? variable, event && rowsOfEvent(event, this.chart.rows));
    if (within.has("at")) this.chart?.goTo(within.get("at"), within.get("to") ?? undefined);
    if (event || within.has("at") || variable) this.reveal();
    if (hadFocus) this.editor?.buttons?.[0].focus({ preventScroll: true });
  }

  reveal() {
    if (!this.chart) return (this.editor?.element ?? this.desk).scrollIntoView({ block: "nearest" });
    this.chart.reveal();
    if (!this.desk.contains(document.activeElement)) this.chart.area.focus({ preventScroll: true });
  }

  step(way) {
    const event = this.list.beside(way);
    if (event) location.replace(placeOf(this.series, event));
  }

  // A key changes only an event that the reader sees. One that is out of sight is shown instead.
  edit(change) {
    const { editor, chart } = this;
    if (!editor) return;
    const rows = chart && rowsOfEvent(editor.event, chart.rows);
    const isInChart = !chart || (rows[0] <= chart.view[1] && chart.view[0] <= rows[1]);
    const places = chart ? [editor.element, ...chart.holders] : [editor.element];
    if (isInChart && places.some(isOnScreen)) return change();
    chart?.choose(editor.event, rows);
    this.reveal();
  }

  press(key) {
    const { editor } = this;
    const actions = {
      n: () => this.step(1),
      p: () => this.step(-1),
      v: () => this.edit(() => editor.decide("valid")),
      i: () => this.edit(() => editor.decide("invalid")),
      b: () => this.edit(() => editor.decide("break")),
      u: () => this.edit(() => editor.decide("")),
      f: () => this.edit(() => editor.toggleOnlyFlagged()),
      c: () => editor?.comment?.focus(),
      "[": () => editor?.moveEnd(0),
      "]": () => editor?.moveEnd(1),
    };
    if (this.series) actions[key]?.();
    return Boolean(this.series && actions[key]);
  }
}
