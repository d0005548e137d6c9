// The reader's marks. The browser keeps each under the key of its event, so that they survive a reload.
const DECISIONS = ["valid", "invalid", "break"];

class Review extends EventTarget {
  // From `Listed.data` in listed.py.
  constructor({ by, edition, can_decide, series }) {
    super();
    Object.assign(this, {
      by,
      edition,
      canDecide: can_decide,
      series: new Map(series.map(each => [each.address, each])),
      isKept: true,
    });
    for (const each of series) each.events.forEach(event => (event.series = each));
    this.events = series.flatMap(each => each.events).sort((a, b) => a.rank - b.rank);
    this.byKey = new Map(this.events.map(event => [event.key, event]));
    this.load();
    addEventListener("storage", () => this.load()); // from another tab
  }

  // A `mark` has the `decision`, `comment`, `start` and `end` as they stand now, the variables that it `spares`,
  // and whether it is for `onlyFlagged` values. `saved` is what the last file of decisions said of the event.
  load() {
    for (const event of this.events) {
      const { decision, comment, start, end } = event;
      event.mark = { decision, comment, start, end, spares: [], onlyFlagged: false };
      event.mark.saved = contentOf(event);
      try {
        // What was saved from another report has come back through --review, or was dropped on purpose.
        const kept = JSON.parse(localStorage.getItem(`tsaet ${event.key}`));
        if (kept && (kept.isUnsaved || kept.edition === this.edition)) Object.assign(event.mark, kept);
      } catch {
        this.isKept = false;
      }
    }
    this.dispatchEvent(new Event("change"));
  }

  store(event, changes) {
    Object.assign(event.mark, changes, { edition: this.edition });
    try {
      localStorage.setItem(`tsaet ${event.key}`, JSON.stringify(event.mark));
    } catch {
      this.isKept = false;
    }
  }

  mark(event, changes) {
    Object.assign(event.mark, changes);
    this.store(event, { isUnsaved: contentOf(event) !== event.mark.saved });
    this.dispatchEvent(new CustomEvent("change", { detail: event }));
  }

  get unsaved() {
    return this.events.filter(event => event.mark.isUnsaved);
  }

  wasSaved() {
    this.unsaved.forEach(event => this.store(event, { isUnsaved: false, saved: contentOf(event) }));
    this.dispatchEvent(new Event("change"));
  }
}

const isOpen = event => event.is_due && !event.mark.decision;
const isCorrected = ({ mark, start, end }) => mark.start !== start || mark.end !== end;
const isMarked = ({ mark }) => Boolean(mark.decision || mark.comment.trim());
// A break has only a start, so it cannot be split.
const isInPieces = ({ mark }) => mark.onlyFlagged && mark.decision !== "break";

// The periods that the mark holds for. Each variable keeps its own ends, unless the reader corrected them.
function periodsOf(event) {
  const { decision, comment, spares } = event.mark;
  return event.parts
    .filter(([variable]) => !spares.includes(variable))
    .flatMap(([variable, start, end, kind, scope]) => {
      if (isCorrected(event)) ({ start, end } = event.mark);
      const period = { event, variable, start, end, kind, scope, decision, comment: comment.trim() };
      return isInPieces(event) ? event.pieces.map(piece => ({ ...period, ...piece })) : [period];
    });
}

// What the file of decisions would say of an event, as a text to compare.
function contentOf(event) {
  const periods = isMarked(event) ? periodsOf(event) : [];
  return JSON.stringify(periods.map(period => COLUMNS.map(name => period[name])));
}

// The first row, the last and the peak.
function rowsOfEvent(event, rows) {
  if (!isCorrected(event)) return event.rows;
  const [first, last] = [rows.find(event.mark.start), rows.find(event.mark.end, endOf(event.mark.end))];
  return [first, last, clamp(event.rows[2], first, last)];
}

// The rows of one variable that the mark holds for, each span as [first row, row after the last].
function spansOf(event, variable, rows) {
  return periodsOf(event)
    .filter(period => period.variable === variable)
    .map(({ start, end, rows: ofPiece }) => {
      const isWhole = (start === event.mark.start && end === event.mark.end) || !isDate(start);
      const [first, last] = ofPiece ?? (isWhole ? rowsOfEvent(event, rows) : [rows.find(start), rows.find(end)]);
      return [first, last + 1];
    });
}

// What a panel shows of the decisions on its variable, and of the chosen event.
function overlayOf(series, panel, chosen, rows) {
  const [valid, invalid, breaks] = DECISIONS.map(kind =>
    series.events
      .filter(event => event.mark.decision === kind && event.family !== "note")
      .flatMap(event => spansOf(event, panel.name, rows)),
  );
  const spans = {
    "Marked valid": valid,
    "Marked invalid": invalid,
    "Marked break": breaks.map(([first]) => [first, first + 1]),
  };
  const own = chosen?.mark ? spansOf(chosen, panel.name, rows) : [];
  if (!own.length) return { spans };
  return { spans, chosen: own, usual: chosen.parts[0][0] === panel.name && !panel.inWords ? chosen.usual : null };
}

function decisionOf(event) {
  const { decision, comment } = event.mark;
  return [
    decision && make("span", `mark ${decision}`, decision),
    decision && isInPieces(event) ? " (only the flagged values) " : " ",
    comment && make("span", "comment", comment),
  ];
}
