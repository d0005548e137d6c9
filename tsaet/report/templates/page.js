// What the address shows: the overview, or `#ID`, perhaps with `?event=3` or `?at=2021-04-11`. See addresses.py.

const long = words => make("span", "long", words); // a small screen leaves them out

class Page {
  constructor(review, first) {
    Object.assign(this, { review, first, view: first, holder: document.querySelector("#view"), turn: 0 });
    this.field = Object.assign(make("input", ""), {
      type: "search",
      placeholder: "Search",
      ariaLabel: "Search",
      oninput: () => this.search(true),
    });
    this.field.addEventListener("keydown", event => event.key === "Enter" && this.openFound());
    [this.found, this.state] = ["found", "state"].map(name => Object.assign(make("div", name), { role: "status" }));
    this.who = make("strong", "who");
    [this.back, this.next] = [
      ["‹ All", long(" series")],
      ["Next", long(" open"), " ›"],
    ].map(words => Object.assign(make("a", "", ...words), { href: "#", hidden: true }));
    this.save = Object.assign(
      button("Save decisions", () => this.refresh(save(review))),
      { hidden: !review.canDecide, className: "save" },
    );
    this.save.replaceChildren("Save", long(" decisions"));
    const toPaper = Object.assign(
      button("Print", () => print()),
      { className: "print" },
    );
    document.body.prepend(
      make("nav", "bar", this.back, this.next, this.field, this.who, this.state, this.save, toPaper, this.found),
    );
    this.listen();
  }

  listen() {
    const { review } = this;
    history.scrollRestoration = "manual";
    addEventListener("hashchange", () => this.route());
    review.addEventListener(
      "change",
      ({ detail }) => (new Set([this.first, this.view]).forEach(view => view.refresh(detail)), this.refresh()),
    );
    // The state of a view belongs to its entry in the history, so it is stored before a link leaves it.
    document.addEventListener("click", event => this.follow(event));
    for (const kind of ["scrollend", "change"]) document.addEventListener(kind, () => this.remember());
    addEventListener("beforeunload", event => !review.isKept && review.unsaved.length && event.preventDefault());
    document.addEventListener("keydown", event => {
      if (event.key === "Escape") this.view.chart?.pointer.point(null);
      if (event.key === "Escape" && event.target.closest(".editor"))
        this.view.chart?.area.focus({ preventScroll: true });
      if (isTyping(event)) return;
      if (event.key === "/") this.field.focus();
      if (event.key === "/" || this.view.press(event.key.toLowerCase())) event.preventDefault();
    });
    addEventListener("beforeprint", () => this.setPaper(true));
    addEventListener("afterprint", () => this.setPaper(false));
    matchMedia("print").onchange = ({ matches }) => this.setPaper(matches);
  }

  // Back leaves a series, however many of its events were chosen.
  follow(event) {
    const target = event.target.closest("a[href^='#']")?.getAttribute("href");
    this.remember();
    if (!target || event.ctrlKey || event.metaKey || event.shiftKey) return;
    this.view.lastFocus = document.activeElement;
    if (this.placeOf(target).series !== this.view.series) return;
    event.preventDefault();
    this.replacePlace(target);
  }

  replacePlace(target) {
    history.replaceState(null, "", target);
    this.route();
  }

  remember() {
    const { root, list } = this.view;
    if (this.shown === location.hash)
      history.replaceState(
        { tables: stateOfTables(root), query: this.field.value, list: list.select.value, top: scrollY },
        "",
      );
  }

  placeOf(hash) {
    const [address, within = ""] = hash.slice(1).split("?"),
      { series } = this.review;
    const name = new URLSearchParams(`id=${address.replace(/[+&]/g, encodeURIComponent)}`).get("id");
    return { name, series: this.first.series ?? series.get(name), within: new URLSearchParams(within) };
  }

  // The views are in bundles, in the order of the series.
  async htmlOf(series) {
    const place = [...this.review.series.values()].indexOf(series);
    const { first, views } = all(document, "[data-views]").findLast(each => each.dataset.first <= place).dataset;
    return (await unpack(views))[place - first];
  }

  async route() {
    const { name, series, within } = this.placeOf(location.hash),
      turn = ++this.turn,
      { state } = history;
    const isNew = series !== this.view.series || this.shown === undefined;
    if (series !== this.view.series) {
      const root = make("div", "");
      if (series) root.innerHTML = await this.htmlOf(series);
      const data = root.querySelector("[data-chart]")?.dataset.chart,
        chartData = data && (await unpack(data));
      if (turn !== this.turn) return;
      if (this.view !== this.first) this.view.chart?.destroy();
      this.holder.replaceChildren(root);
      this.first.root.hidden = Boolean(series);
      startTables(root);
      this.view = series ? new View(root, this.review, series, chartData) : this.first;
    }
    const { root, list, title } = this.view;
    if (isNew) {
      document.title = this.view === this.first ? title : `${title} · ${this.first.title}`;
      this.field.value = state?.query ?? "";
      list.select.value = state?.list ?? list.select.value;
      if (state) restoreTables(root, state.tables);
      this.search(false);
      scrollTo(0, state?.top ?? 0);
      if (this.shown !== undefined)
        Object.assign(root.querySelector("h1"), { tabIndex: -1 }).focus({ preventScroll: true });
      // After Back, the link that was followed takes the focus, if it is still there.
      if (state) this.view.lastFocus?.focus({ preventScroll: true });
    }
    if (name && !series && !document.getElementById(name))
      this.found.replaceChildren(`This report has no chart of “${name}”.`);
    this.shown = location.hash;
    this.view.go(within);
    this.refresh();
  }

  refresh(file) {
    const { review, first, view } = this,
      unsaved = review.unsaved.length;
    const warning = review.isKept ? "" : " This browser does not keep them, so save before you leave.";
    this.state.textContent = unsaved
      ? `${counted(unsaved, "mark")} not yet saved.${warning}`
      : file
        ? `Give ${file} to --review.`
        : "";
    this.who.textContent = this.who.title = view.series?.id ?? "";
    this.back.hidden = this.next.hidden = view === first;
    if (view === first) return;
    // The next in the table as it is sorted, and from its top after the last.
    const order = [...first.root.querySelector("#series tbody").rows].map(row => seriesOf(row, review)),
      place = order.indexOf(view.series);
    const next = [...order.slice(place + 1), ...order.slice(0, Math.max(place, 0))].find(series =>
      series?.events.some(isOpen),
    );
    Object.assign(
      this.next,
      next ? { href: placeOf(next, next.events.find(isOpen)), title: next.id } : { hidden: true },
    );
  }

  search(isTyped) {
    this.found.replaceChildren(...search(this.field.value, this.view, this.review));
    const { root, list, series } = this.view,
      first = root.querySelector(".hit");
    if (!isTyped) return;
    if (list.chosen && !list.listed.includes(list.chosen)) this.replacePlace(placeOf(series));
    if (first && !(series && list.listed.length)) first.closest("section").scrollIntoView();
    else if (isStacked() && this.field.value) list.element.scrollIntoView();
    else this.view.desk.scrollIntoView({ block: "nearest" });
  }

  // A series that the query names, or else the first event found, or else the date in the chart.
  openFound() {
    const query = this.field.value.trim(),
      { chart, list } = this.view;
    const link = query && (this.found.querySelector("a") ?? list.list.querySelector("a"));
    if (link) link.click();
    else if (chart?.rows.areDates && isRealDate(query)) (chart.goTo(query), this.view.reveal());
  }

  setPaper(isOn) {
    if (isOn) this.clearPaper ??= preparePaper(this.view);
    else this.clearPaper = void this.clearPaper?.();
  }
}

(async () => {
  const root = document.querySelector("[data-review]");
  if (!window.DecompressionStream) return;
  const review = new Review(await unpack(root.dataset.review)),
    isCohort = document.querySelector("#series");
  const first = await View.of(root, review, isCohort ? undefined : [...review.series.values()][0]);
  await new Page(review, first).route();
  document.body.classList.add("is-ready");
})();
