// The list of events beside the chart. In a cohort's overview it runs through all series.
const SHORT_LIST = 12;
const SELECTIONS = {
  Strongest: events => events,
  "By date": events => events.toSorted((a, b) => timeOf(a.start) - timeOf(b.start) || a.rows[0] - b.rows[0]),
  Open: events => events.filter(isOpen),
  Decided: events => events.filter(event => event.mark.decision),
};

const placeOf = (series, event) => `#${encodeURIComponent(series.address)}${event ? `?event=${event.number}` : ""}`;
const idBefore = ({ series }) => (series.id ? `${series.id} · ` : "");

class EventList {
  constructor(events, showsIds) {
    Object.assign(this, { events, showsIds, items: new Map(), chosen: null, showsAll: false, found: null });
    this.select = Object.assign(make("select", "", ...Object.keys(SELECTIONS).map(name => new Option(name))), {
      ariaLabel: "Events to list",
    });
    this.select.onchange = () => this.fill();
    this.more = button("", () => {
      const first = this.listed.find(event => !this.items.get(event)?.isConnected);
      this.showsAll = true;
      this.draw();
      this.items.get(first).firstChild.focus();
    });
    [this.count, this.list, this.holder] = [make("h2", ""), make("ol", ""), make("div", "")];
    const head = make("div", "head", this.count, events.length > 1 ? this.select : "");
    this.element = Object.assign(
      make("aside", "events", this.holder, head, make("div", "scrolls", this.list, this.more)),
      { ariaLabel: "Events" },
    );
    this.fill();
  }

  // An event that is decided stays in the list until the next choice of list, so that it can be taken back.
  fill() {
    const { found } = this;
    this.listed = SELECTIONS[this.select.value](this.events);
    if (found) this.listed = this.listed.filter(event => found.has(event)).sort((a, b) => found.get(b) - found.get(a));
    this.draw();
  }

  draw() {
    const limit = this.showsAll
      ? Infinity
      : this.found
        ? 20 * SHORT_LIST
        : SHORT_LIST + 2 * (this.listed.length <= SHORT_LIST + 2);
    // One series shows all that an earlier review decided.
    const shown = this.listed.filter(
      (event, place) => place < limit || event === this.chosen || (event.decision && !this.showsIds),
    );
    const items = shown.map(event => this.items.get(event) ?? this.item(event));
    if (items.length !== this.list.children.length || items.some((item, place) => item !== this.list.children[place]))
      this.list.replaceChildren(...items);
    const label = `Show all ${counted(this.listed.length, "event")}`;
    Object.assign(this.more, {
      hidden: shown.length === this.listed.length,
      textContent: label,
      ariaLabel: label,
      title: "",
    });
    this.refresh();
  }

  item(event) {
    const item = make("li", "", Object.assign(make("a", ""), { href: placeOf(event.series, event) }));
    this.items.set(event, item);
    this.label(event);
    return item;
  }

  label(event) {
    const { start, end } = event.mark,
      about = [event.kind, !isCorrected(event) && event.length].filter(Boolean).join(", ");
    this.items
      .get(event)
      ?.firstChild.replaceChildren(
        make("strong", "", this.showsIds ? idBefore(event) : "", ...withWholeDates(periodInWords(start, end))),
        " ",
        make("span", `kind ${event.family}`, about),
        make("span", "coverage", isCorrected(event) ? "" : event.coverage),
        make("span", "size", event.size),
        make("span", "", ...decisionOf(event)),
      );
  }

  refresh(events = []) {
    events.forEach(event => this.label(event));
    const [open, decided] = [isOpen, event => event.mark.decision].map(test =>
      this.events.filter(test).length.toLocaleString("en"),
    );
    const total = counted(this.events.length, "event");
    this.count.replaceChildren(
      this.events.length ? total : "No events",
      make("small", "", this.events.length ? ` ${open} open, ${decided} decided` : ""),
    );
  }

  // Show only the events in a Map, those with the highest value first. With null, show all.
  search(found) {
    this.found = found;
    this.fill();
  }

  choose(event, editor) {
    this.items.get(this.chosen)?.firstChild.removeAttribute("aria-current");
    this.chosen = event;
    this.holder.replaceChildren(editor ?? "");
    this.draw();
    const item = this.items.get(event),
      box = this.list.parentElement;
    if (!item) return;
    item.firstChild.ariaCurrent = true;
    box.scrollTop = clamp(box.scrollTop, item.offsetTop + item.offsetHeight - box.clientHeight, item.offsetTop);
  }

  // The next event in the list (1) or the previous (-1), if there is one.
  beside(way) {
    const place = this.listed.indexOf(this.chosen);
    return this.listed[place < 0 ? 0 : place + way];
  }
}

function decisionCell(event) {
  const { start, end } = event.mark;
  return [...decisionOf(event), isCorrected(event) ? make("small", "", `Corrected: ${periodInWords(start, end)}`) : ""];
}

// The cells of tables that follow the marks: each event's decision, and each series' counts.
function refreshTables(root, review, changed) {
  for (const cell of all(root, changed ? `[data-event="${changed.key}"]` : "[data-event]")) {
    const event = review.byKey.get(cell.dataset.event);
    if (event.mark.edition || cell.firstChild) cell.replaceChildren(...decisionCell(event));
  }
  for (const row of root.querySelector("#series tbody")?.rows ?? []) {
    const series = seriesOf(row, review);
    if (!series || (changed && changed.series !== series)) continue;
    [isOpen, event => event.mark.decision].forEach(
      (test, place) => (row.cells[2 + place].textContent = series.events.filter(test).length),
    );
  }
}

function seriesOf(row, review) {
  const link = row.cells[0].querySelector("a");
  return link && review.series.get(decodeURIComponent(link.getAttribute("href").slice(1)));
}
