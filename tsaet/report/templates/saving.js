// The file that --review reads: a line for each variable of each event with a decision or a comment.
const COLUMNS = ["variable", "start", "end", "kind", "scope", "decision", "comment"];
const lengthOf = period => endOf(period.end) - timeOf(period.start);
const overlaps = (a, b) => timeOf(a.start) <= endOf(b.end) && timeOf(b.start) <= endOf(a.end);

// A value cannot be both valid and invalid. The shorter period holds, as a bad reading within a real stretch does.
function conflictsOf(period, periods) {
  const opposite = { valid: "invalid", invalid: "valid" }[period.decision];
  return periods.filter(
    other => other.decision === opposite && other.variable === period.variable && overlaps(period, other),
  );
}

const prevails = (a, b) => (lengthOf(a) === lengthOf(b) ? a.decision === "invalid" : lengthOf(a) < lengthOf(b));

// With its offset, which tells the two autumn hours apart.
const moved = (text, by) => textOf(timeOf(text) + by, text) + text.slice(onTheClock(text).length);

// What is left of a period before and after another.
function without(period, other) {
  if (!overlaps(period, other)) return [period];
  const { step } = other.event,
    tick = other.start.length === 10 && isDate(other.start) ? DAY : Math.min(step, MINUTE);
  const next = timeOf(other.end) + step;
  const before = { ...period, end: moved(other.start, -tick) };
  const after = { ...period, start: next > endOf(period.end) ? period.end : moved(other.end, step) };
  return [...(lengthOf(before) >= 0 ? [before] : []), ...(endOf(period.end) > endOf(other.end) ? [after] : [])];
}

function markedPeriods(series) {
  return series.events.filter(isMarked).flatMap(periodsOf);
}

function linesOf(series) {
  const periods = markedPeriods(series);
  return periods.flatMap(period => {
    const stronger = conflictsOf(period, periods).filter(other => prevails(other, period));
    const pieces = stronger.reduce((left, other) => left.flatMap(piece => without(piece, other)), [period]);
    return pieces.length || !period.comment ? pieces : [{ ...period, decision: "" }];
  });
}

// As `as_plain_text` in io/write.py: an apostrophe keeps a spreadsheet from running the text as a formula.
function cell(text) {
  const isFormula = /^'*(\s*[=+\-@]|[\t\r])/.test(text) && !/^-\d+(\.\d+)?$/.test(text);
  return !isFormula && /^[\w .:+-]*$/.test(text) ? text : `"${isFormula ? "'" : ""}${text.replaceAll('"', '""')}"`;
}

function decisionsFile(review) {
  const lines = [...review.series.values()].flatMap(series =>
    linesOf(series).map(line => [series.id, ...COLUMNS.map(name => line[name])]),
  );
  const rows = [[review.by, ...COLUMNS], ...lines].map(row =>
    row
      .slice(review.by ? 0 : 1)
      .map(cell)
      .join(","),
  );
  // Without the mark at its start, Excel would not read it as UTF-8.
  return `\uFEFF${[...new Set(rows)].join("\r\n")}\r\n`;
}

function save(review) {
  const report = decodeURIComponent(location.pathname.split("/").at(-1)).replace(/\.html?$/i, "");
  const href = URL.createObjectURL(new Blob([decisionsFile(review)], { type: "text/csv" }));
  const link = Object.assign(make("a", ""), { href, download: `${report || "report"}-decisions.csv` });
  link.click();
  review.wasSaved();
  return link.download;
}
