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

  // A `mark` has the `decision`, `comment`, `start` and `end` as they stand now, and the variables that it `spares`.
  load() {
    for (const event of this.events) {
      const { decision, comment, start, end } = event;
      event.mark = { decision, comment, start, end, spares: [] };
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
    this.store(event, { ...changes, isUnsaved: true });
    this.dispatchEvent(new CustomEvent("change", { detail: event }));
  }

  get unsaved() {
    return this.events.filter(event => event.mark.isUnsaved);
  }

  wasSaved() {
    this.unsaved.forEach(event => this.store(event, { isUnsaved: false }));
    this.dispatchEvent(new Event("change"));
  }
}

const isOpen = event => event.is_due && !event.mark.decision;
const isCorrected = ({ mark, start, end }) => mark.start !== start || mark.end !== end;

// A period for each variable that the mark holds for. Each keeps its own ends, unless the reader corrected them.
function periodsOf(event) {
  const { decision, comment, spares } = event.mark;
  return event.parts
    .filter(([variable]) => !spares.includes(variable))
    .map(([variable, start, end, kind, scope]) => {
      if (isCorrected(event)) ({ start, end } = event.mark);
      return { event, variable, start, end, kind, scope, decision, comment: comment.trim() };
    });
}

// The first row, the last and the peak.
function rowsOfEvent(event, rows) {
  if (!isCorrected(event)) return event.rows;
  const [first, last] = [rows.find(event.mark.start), rows.find(event.mark.end, endOf(event.mark.end))];
  return [first, last, clamp(event.rows[2], first, last)];
}

// What a panel shows of the decisions on its variable, and of the chosen event.
function overlayOf(series, panel, chosen, rows) {
  const isOwn = event =>
    event.parts.some(([variable]) => variable === panel.name && !event.mark.spares.includes(variable));
  const span = event => {
    const [, start, end] = event.parts.find(([variable]) => variable === panel.name);
    const isWhole = isCorrected(event) || (start === event.start && end === event.end) || !isDate(start);
    const [first, last] = isWhole ? rowsOfEvent(event, rows) : [rows.find(start), rows.find(end)];
    return [first, last + 1];
  };
  const decided = series.events.filter(event => event.mark.decision && event.family !== "note" && isOwn(event));
  const [valid, invalid, breaks] = DECISIONS.map(kind =>
    decided.filter(event => event.mark.decision === kind).map(span),
  );
  const spans = {
    "Marked valid": valid,
    "Marked invalid": invalid,
    "Marked break": breaks.map(([first]) => [first, first + 1]),
  };
  if (!chosen?.mark || !isOwn(chosen)) return { spans };
  return {
    spans,
    chosen: span(chosen),
    usual: chosen.parts[0][0] === panel.name && !panel.inWords ? chosen.usual : null,
  };
}

function decisionOf(event) {
  const { decision, comment } = event.mark;
  return [decision && make("span", `mark ${decision}`, decision), " ", comment && make("span", "comment", comment)];
}
