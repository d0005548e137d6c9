// Panels that zoom together. Users' text goes into the page only as text nodes.
const FEWEST_ROWS = 6;
const SNAP = { mouse: 6, touch: 16 }; // pixels within which the pointer finds a flag

function make(tag, className, ...children) {
  const element = Object.assign(document.createElement(tag), { className });
  element.append(...children);
  return element;
}

function button(text, onclick, label = text) {
  return Object.assign(make("button", "", text), { type: "button", onclick, ariaLabel: label, title: label });
}

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

async function unpack(text) {
  const letters = atob(text), bytes = new Uint8Array(letters.length);
  for (let place = 0; place < bytes.length; place++) bytes[place] = letters.charCodeAt(place);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

// Each row's place on the axis, and its label.
function rowsOf({ labels, steps, letters }) {
  let time = 0;
  const clock = steps?.map(step => (time += step));
  const x = clock?.map(each => each / 1000) ?? labels.map((_, row) => row);
  const step = (x.at(-1) - x[0]) / (x.length - 1);
  // An autumn hour comes twice on the clock.
  for (let row = 1; row < x.length; row++) x[row] = Math.max(x[row], x[row - 1] + step / 2);
  return {
    x,
    areDates: Boolean(clock),
    edge: row => (row < x.length ? x[row] - step / 2 : x.at(-1) + step / 2),
    label: row => (clock ? new Date(clock[row]).toISOString().slice(0, Math.min(letters, 23)).replace("T", " ") : labels[row]),
  };
}

class Chart {
  constructor(figure, data) {
    Object.assign(this, { figure, panels: data.panels, rows: rowsOf(data), reasons: new Map(data.reasons) });
    Object.assign(this, { last: this.rows.x.length - 1, graded: [...this.reasons.keys()], plots: new Map(), row: null });
    this.view = [0, this.last];
    this.holders = this.panels.map(panel => make("div", "panel", make("p", "title", panel.title)));
    [this.line, this.choice, this.tip] = ["line", "choice", "tip"].map(name => Object.assign(make("div", name), { hidden: true }));
    this.tip.role = "status";
    this.area = Object.assign(make("div", "area", ...this.holders, this.line, this.choice, this.tip), {
      tabIndex: 0, role: "application",
      ariaLabel: `Chart. Arrow keys: one ${data.noun}. N and P: next and previous flag. Plus and minus: zoom. Zero: show all.`,
    });
    this.period = make("span", "period");
    const keys = keysOf(this.panels).map(([name, sign, colour]) => {
      const key = Object.assign(make("span", "", sign), { ariaHidden: true });
      key.style.color = colour;
      return make("span", "", key, ` ${name}`);
    });
    figure.prepend(make("div", "live", this.toolbar(), this.area, make("p", "keys", ...keys)));
    figure.classList.add("is-live");
    this.addPlots(panel => !panel.isFolded);
    this.listen();
  }

  toolbar() {
    const folded = this.panels.filter(panel => panel.isFolded).length;
    const more = button(`${folded} more variable${folded > 1 ? "s" : ""}`, () => (more.remove(), this.addPlots(() => true)));
    const flags = [button("‹ Flag", () => this.toFlag(-1), "Previous flag"), button("Flag ›", () => this.toFlag(1), "Next flag")];
    return make(
      "div", "tools",
      button("+", () => this.zoom(0.5), "Zoom in"), button("−", () => this.zoom(2), "Zoom out"),
      button("←", () => this.pan(-0.5), "Earlier"), button("→", () => this.pan(0.5), "Later"),
      button("Show all", () => this.show(0, this.last)), ...(this.graded.length ? flags : []), ...(folded ? [more] : []),
      this.period,
    );
  }

  sizeOf(panel) {
    return { width: this.area.clientWidth, height: panel.isScore ? 130 : this.panels.length > 4 ? 105 : this.panels.length > 2 ? 140 : 230 };
  }

  addPlots(isWanted) {
    this.panels.forEach((panel, place) => {
      this.holders[place].hidden = !isWanted(panel);
      if (isWanted(panel) && !this.plots.has(panel)) this.plots.set(panel, newPlot(panel, this.rows, this.holders[place], this.sizeOf(panel)));
    });
    [this.plot] = this.plots.values();
    this.show(...this.view);
  }

  show(first, last) {
    const length = clamp(Math.round(last - first), Math.min(FEWEST_ROWS, this.last), this.last);
    first = clamp(Math.round((first + last - length) / 2), 0, this.last - length);
    this.view = [first, first + length];
    this.plots.forEach(plot => plot.setScale("x", { min: this.rows.edge(first), max: this.rows.edge(first + length + 1) }));
    this.period.textContent = this.view.map(this.rows.label).join(" to ");
    this.point(null);
  }

  zoom(factor) {
    const [first, last] = this.view, row = this.row, middle = row ?? (first + last) / 2, half = (factor * (last - first)) / 2;
    this.show(middle - half, middle + half);
    this.point(row);
  }

  pan(share) {
    const rows = Math.round(share * (this.view[1] - this.view[0]));
    this.show(this.view[0] + rows, this.view[1] + rows);
  }

  toFlag(way) {
    const from = this.row ?? this.view[way > 0 ? 0 : 1] - way;
    const row = way > 0 ? this.graded.find(each => each > from) : this.graded.findLast(each => each < from);
    if (row !== undefined) this.moveTo(row);
  }

  moveTo(row) {
    const [first, last] = this.view;
    row = clamp(row, 0, this.last);
    if (row < first || row > last) this.show(row - (last - first) / 2, row + (last - first) / 2);
    this.point(row);
  }

  goTo(first, last, peak) {
    const margin = Math.max(20, last - first);
    this.show(first - margin, last + margin);
    this.figure.scrollIntoView();
    this.area.focus({ preventScroll: true });
    this.point(peak);
  }

  rowAt(event, snap = 0) {
    const left = event.clientX - this.plot.over.getBoundingClientRect().left;
    const away = row => Math.abs(this.plot.valToPos(this.rows.x[row], "x") - left);
    const flag = this.graded.reduce((best, row) => (away(row) < (best === null ? snap : away(best)) ? row : best), null);
    return clamp(flag ?? this.plot.posToIdx(left), ...this.view);
  }

  // Show the values and the reason of a row, beside the pointer if there is one.
  point(row, top = 24) {
    this.row = row;
    this.line.hidden = this.tip.hidden = row === null;
    if (row === null) return;
    const faults = this.panels.flatMap(panel => panel.faults.filter(([first, end]) => first <= row && row < end));
    const reasons = [this.reasons.get(row), ...faults.map(fault => fault[2])].filter(Boolean);
    const values = this.panels.filter(panel => this.plots.has(panel)).map(panel => make("p", "", valuesOf(panel, row)));
    this.tip.replaceChildren(make("p", "title", this.rows.label(row)), ...reasons.map(text => make("p", "reason", text)), ...values);
    const [from, to] = [this.view[0], this.view[1] + 1].map(this.rows.edge), { offsetLeft, offsetWidth } = this.plot.over;
    const left = offsetLeft + (offsetWidth * (this.rows.x[row] - from)) / (to - from), width = this.tip.offsetWidth;
    const beside = left + 14 + width < this.area.clientWidth ? left + 14 : left - 14 - width;
    this.line.style.left = `${left}px`;
    this.tip.style.left = `${Math.max(beside, 0)}px`;
    this.tip.style.top = `${clamp(top, 0, Math.max(this.area.clientHeight - this.tip.offsetHeight, 0))}px`;
  }

  listen() {
    const { area, choice } = this;
    let start = null;
    const isDrag = event => start && Math.abs(event.clientX - start.clientX) > 8;
    const hover = event => this.point(this.rowAt(event, SNAP[event.pointerType] ?? SNAP.mouse), event.clientY - area.getBoundingClientRect().top + 16);
    const end = () => ([start, choice.hidden] = [null, true]);
    area.onpointerdown = event => {
      if (event.button || event.target.closest(".tip")) return;
      start = event;
      area.setPointerCapture(event.pointerId);
    };
    area.onpointermove = event => {
      // Scrolling to an episode moves the chart under a resting mouse, which must not undo the choice.
      if (!isDrag(event)) return void (event.pointerType === "mouse" && (event.movementX || event.movementY || this.row === null) && hover(event));
      const box = area.getBoundingClientRect(), [a, b] = [start, event].map(each => clamp(each.clientX - box.left, 0, box.width));
      Object.assign(choice.style, { left: `${Math.min(a, b)}px`, width: `${Math.abs(a - b)}px` });
      choice.hidden = false;
      this.point(null);
    };
    area.onpointerup = event => {
      if (isDrag(event)) this.show(...[this.rowAt(start), this.rowAt(event)].sort((a, b) => a - b));
      else if (start) hover(event);
      end();
    };
    area.onpointercancel = end;
    area.onpointerleave = event => event.pointerType === "mouse" && document.activeElement !== area && this.point(null);
    area.ondblclick = () => this.show(0, this.last);
    area.onkeydown = event => {
      const step = way => (event.shiftKey ? this.pan(way / 2) : this.moveTo(this.row === null ? this.view[0] : this.row + way));
      const action = {
        arrowleft: () => step(-1), arrowright: () => step(1), p: () => this.toFlag(-1), n: () => this.toFlag(1),
        "+": () => this.zoom(0.5), "=": () => this.zoom(0.5), "-": () => this.zoom(2), 0: area.ondblclick,
        home: () => this.moveTo(0), end: () => this.moveTo(this.last),
      }[event.key.toLowerCase()];
      if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
      event.preventDefault();
      action();
    };
    this.resizing = new ResizeObserver(() => requestAnimationFrame(() => {
      if (!area.clientWidth || area.clientWidth === this.plot.width) return;
      this.plots.forEach((plot, panel) => plot.setSize(this.sizeOf(panel)));
      this.point(null);
    }));
    this.resizing.observe(area);
  }

  destroy() {
    this.resizing.disconnect();
    this.plots.forEach(plot => plot.destroy());
  }
}

function valuesOf(panel, row) {
  const [observed, ...others] = ["observed", "expected", "lower", "upper"].map(part => panel[part]?.[row]);
  if (panel.isScore) return observed === null ? "Not scored" : `Score: ${observed.toFixed(2)} (threshold ${others[0]?.toFixed(2)})`;
  const [expected, lower, upper] = others.map(value => (value === null ? "" : NUMBERS.format(value)));
  const range = lower && upper ? `, ordinary ${lower} to ${upper}` : "";
  return `${panel.title}: ${observed === null ? "no value" : NUMBERS.format(observed)}${expected ? ` (expected ${expected}${range})` : ""}`;
}

// Put a chart in the place of the picture within `root`, and let the dates in its tables lead there.
async function startChart(root) {
  const figure = root.querySelector("[data-chart]");
  if (!figure || !window.DecompressionStream) return null;
  const data = await unpack(figure.dataset.chart);
  if (!figure.isConnected) return null;
  for (const panel of data.panels.filter(each => !each.isScore)) {
    for (const edge of ["lower", "upper"]) panel[edge] = panel[edge].map((away, row) => (away === null ? null : panel.expected[row] + away));
  }
  const chart = new Chart(figure, data);
  for (const place of root.querySelectorAll("[data-rows]")) {
    const link = Object.assign(make("button", "link", ...place.childNodes), { type: "button", title: "Show in the chart" });
    link.onclick = () => chart.goTo(...place.dataset.rows.split(" ").map(Number));
    place.append(link);
  }
  return chart;
}

startChart(document);
