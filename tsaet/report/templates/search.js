// The search field. It also finds what is folded away, a date within a period, and any series by its id.
const MOST_SERIES_FOUND = 12;
const DATES = /\d{4}-\d\d-\d\d/g;
const DAY_OR_MONTH = /^\d{4}-\d\d(-\d\d)?$/;

const simplified = text => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();
const wordsOf = text => simplified(text).split(/\s+/).filter(Boolean);
const isRealDate = text => isDate(text) && !Number.isNaN(timeOf(text));

// A test of whether a text has every word of the query. A date also matches a period that includes it.
function matcherOf(query) {
  const words = wordsOf(query);
  const includes = (period, day) =>
    DAY_OR_MONTH.test(day) && period?.length === 2 && period[0] <= day && day <= period[1];
  return (text, period) => {
    const plain = simplified(text);
    return words.every(word => plain.includes(word) || includes(period.match(DATES), word));
  };
}

// How well a query names a series. A whole id counts by its length, so that "North 2" comes before "North".
// A part of an id counts least, and only if the query has nothing else but dates.
function namingOf(query, series) {
  const words = wordsOf(query),
    id = wordsOf(series.id).join(" ");
  if (id && ` ${words.join(" ")} `.includes(` ${id} `)) return 1 + id.length;
  const names = words.filter(word => !DAY_OR_MONTH.test(word));
  return names.length && names.every(word => id.includes(word)) ? 1 : 0;
}

// Where the rest of the query leads in a series that it names: to an event, or else to a date.
function placeFound(query, series, isFound) {
  const rest = wordsOf(query).filter(word => !simplified(series.id).includes(word));
  const event = rest.length ? series.events.find(isFound) : null,
    day = rest.find(isRealDate);
  return event || !day ? placeOf(series, event) : `${placeOf(series)}?at=${day}`;
}

// Hides all else in `view`, and says what was found.
function search(query, { root, list }, review) {
  const matches = matcherOf(query),
    isOn = Boolean(query.trim());
  root.classList.toggle("searching", isOn);
  const isFound = ({ series, kind, size, reason, mark: { start, end, decision, comment } }) =>
    matches([series.id, start, end, kind, size, reason, decision, comment].join(" "), `${start} ${end}`);
  const naming = new Map([...review.series.values()].map(series => [series, namingOf(query, series)]));
  list.search(isOn ? new Map(list.events.filter(isFound).map(event => [event, naming.get(event.series)])) : null);
  all(root, ".hit").forEach(each => each.classList.remove("hit"));
  if (!isOn) return [];
  const hits = all(root, "section tbody tr, section li").filter(row => {
    const texts = [...(row.cells ?? [row])].map(cell => cell.textContent);
    return matches(texts.join(" "), texts.find(text => /^\d{4}-[\d :-]+ to \d/.test(text)) ?? "");
  });
  for (const row of hits) {
    row.classList.add("hit");
    row.closest(".fold")?.toggleAttribute("open", true);
  }
  const named = [...naming.keys()].filter(series => review.series.size > 1 && naming.get(series));
  named.sort((a, b) => naming.get(b) - naming.get(a) || a.id.length - b.id.length);
  const links = named
    .slice(0, MOST_SERIES_FOUND)
    .map(series => Object.assign(make("a", "", series.id), { href: placeFound(query, series, isFound) }));
  const found = `Found ${counted(list.listed.length, "event")} and ${counted(hits.length, "row")} here.`;
  return [
    make("span", "", found + (links.length ? " Go to:" : "")),
    ...links,
    named.length > links.length ? `and ${named.length - links.length} more` : "",
  ];
}
