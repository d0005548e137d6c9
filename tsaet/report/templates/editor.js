// The chosen event: why it is one, and the reader's decision, comment and ends.
const MEANINGS = {
  valid: "It really happened (V)",
  invalid: "These values are not data (I)",
  break: "A new device or instrument from its start on (B)",
};

class Editor {
  // `place` is such as "3 of 12".
  constructor(review, event, chart, place) {
    Object.assign(this, { review, event, chart });
    this.title = make("h3", "");
    this.coverage = make("p", "coverage", event.coverage);
    this.element = make(
      "div",
      "editor",
      make("div", "head", this.title, make("small", "", place)),
      this.coverage,
      make("div", "why", make("p", "", ...withWholeDates(event.reason), " ", make("small", "", event.figures))),
    );
    if (!review.canDecide)
      this.element.append(make("p", "hint", "A decision needs rows with dates, or numbered in order."));
    else this.element.append(...this.controls());
    this.refresh();
  }

  controls() {
    const { event } = this;
    // A click takes a decision back, unless it is the second of a double click.
    const toggle = (kind, click) => this.decide(kind === event.mark.decision && click.detail < 2 ? "" : kind);
    this.buttons = DECISIONS.map(kind =>
      Object.assign(
        button(kind, click => toggle(kind, click)),
        { className: kind, title: MEANINGS[kind] },
      ),
    );
    this.comment = Object.assign(make("textarea", ""), { rows: 1, placeholder: "Comment", ariaLabel: "Comment" });
    this.comment.oninput = () => this.review.mark(event, { comment: this.comment.value });
    const type = !isDate(event.start) ? "number" : event.start.length > 10 ? "datetime-local" : "date";
    this.ends = ["start", "end"].map(() =>
      Object.assign(make("input", ""), { type, required: true, onchange: () => this.correct() }),
    );
    if (type === "datetime-local")
      this.ends.forEach(field => (field.step = onTheClock(event.start).length > 16 ? "any" : 60));
    this.boxes = event.parts.map(([value]) =>
      Object.assign(make("input", ""), { type: "checkbox", value, onchange: () => this.spare() }),
    );
    this.only = Object.assign(make("input", ""), { type: "checkbox", onchange: () => this.toggleOnlyFlagged() });
    this.note = Object.assign(make("p", "hint"), { role: "alert" });
    this.undo = button("Restore the ends", () => this.review.mark(event, { start: event.start, end: event.end }));
    return [
      event.pieces.length
        ? make("label", "only", this.only, `Only the ${counted(event.flagged, "flagged value")} (F)`)
        : "",
      Object.assign(make("div", "decisions", ...this.buttons), { role: "group", ariaLabel: "Decision" }),
      this.comment,
      make("div", "ends", make("label", "", "Start ", this.ends[0]), make("label", "", "End ", this.ends[1])),
      this.boxes.length > 1
        ? make("div", "variables", "For ", ...this.boxes.map(box => make("label", "", box, box.value)))
        : "",
      this.undo,
      this.note,
    ];
  }

  decide(decision) {
    if (this.buttons) this.review.mark(this.event, { decision });
  }

  spare() {
    const spares = this.boxes.filter(box => !box.checked).map(box => box.value);
    this.review.mark(this.event, spares.length < this.boxes.length ? { spares } : {});
  }

  // The flagged values have ends of their own, so corrected ends are dropped.
  toggleOnlyFlagged() {
    const { pieces, mark, start, end } = this.event;
    if (!this.buttons || !pieces.length || mark.decision === "break") return;
    this.review.mark(this.event, { onlyFlagged: !mark.onlyFlagged, start, end });
  }

  // Move the start (0) or the end (1) to the row that the reader points at.
  moveEnd(which) {
    const row = this.chart?.pointer.row;
    if (row == null || !this.ends || isInPieces(this.event)) return;
    this.ends[which].value = textOf(timeOf(this.chart.rows.label(row)), this.event.start).replace(" ", "T");
    this.correct();
  }

  correct() {
    const { event } = this,
      typed = this.ends.map(field => field.value.replace("T", " "));
    // A year is half typed while it begins with a zero.
    if (typed.some(text => !text || /^0\d{3}-/.test(text) || Number.isNaN(timeOf(text))))
      return this.refuse("Give both ends in full.");
    // An end that was not touched keeps its offset.
    let [start, end] = [event.start, event.end].map((own, which) =>
      timeOf(own) === timeOf(typed[which]) ? own : typed[which],
    );
    if (timeOf(start) > timeOf(end) && event.mark.decision === "break") end = start;
    if (timeOf(start) > timeOf(end)) return this.refuse("The end is before the start.");
    this.review.mark(event, { start, end, onlyFlagged: false });
  }

  refuse(why) {
    this.note.textContent = `${why} It is still ${periodInWords(this.event.mark.start, this.event.mark.end)}.`;
  }

  refresh() {
    const { event } = this,
      { mark } = event,
      period = periodInWords(mark.start, mark.end);
    this.title.replaceChildren(idBefore(event), ...withWholeDates(period), " ", make("span", "kind", event.kind));
    this.coverage.hidden = !event.coverage || isCorrected(event);
    if (!this.buttons) return;
    this.buttons.forEach((each, place) => (each.ariaPressed = DECISIONS[place] === mark.decision));
    if (this.comment.value !== mark.comment) this.comment.value = mark.comment;
    [mark.start, mark.end].forEach((text, which) => {
      const field = this.ends[which];
      if (timeOf(field.value || "?") !== timeOf(text)) field.value = textOf(timeOf(text), text).replace(" ", "T");
    });
    this.ends[0].disabled = this.only.checked = isInPieces(event);
    this.only.disabled = mark.decision === "break";
    this.ends[1].disabled = this.only.checked || this.only.disabled;
    this.boxes.forEach(box => (box.checked = !mark.spares.includes(box.value)));
    this.undo.hidden = !isCorrected(event);
    const periods = markedPeriods(event.series),
      [other] = periodsOf(event).flatMap(period => conflictsOf(period, periods));
    this.note.textContent = other
      ? `${periodInWords(other.start, other.end)} is marked ${other.decision}. Where they overlap, the shorter one holds.`
      : "";
    if (isCorrected(event) && !mark.decision) this.note.textContent = "The corrected ends count once you decide.";
  }
}
