// The panel below a timeline that shows one event: its traces and the reason for it.

const TRACE_PX = 84, LONE_TRACE_PX = 150, MARK_ROW_PX = 18, TRACE_TITLE_PX = 20;
const INSPECTOR_MARGIN = { l: 56, r: 10, t: 6, b: 26 };

class Inspector {
  constructor(element, timeline) {
    this.element = element;
    this.timeline = timeline;
    this.plot = element.querySelector(".traces");
    this.row = null;
    const actions = {
      previous: () => this.open(this.row, this.index - 1),
      next: () => this.open(this.row, this.index + 1),
      locate: () => {
        const { start, end } = this.event, context = Math.max(end - start, 30);
        timeline.zoom([start - context, end + context]);
      },
      close: () => this.open(null, 0),
    };
    for (const [name, action] of Object.entries(actions)) this.button(name).onclick = action;
  }

  get event() {
    return this.row?.events[this.index];
  }

  button(name) {
    return this.element.querySelector(`[data-action=${name}]`);
  }

  open(row, index) {
    this.row = row;
    this.index = index;
    this.view = null;
    this.element.hidden = !row;
    for (const other of this.timeline.rows) other.button.ariaPressed = other === row;
    this.draw();
    const [start, end] = this.timeline.range, event = this.event;
    const shift = event && (event.end < start || event.start > end) ? event.start - (start + end) / 2 : 0;
    if (shift) this.timeline.zoom([start + shift, end + shift]);
    else this.timeline.draw();
    if (row) this.element.scrollIntoView({ block: "nearest" });
  }

  draw() {
    const { row, event, index, element } = this;
    if (!event) return;
    element.querySelector(".what").textContent = row.title;
    element.querySelector(".when").textContent =
      `${index + 1} of ${row.events.length} · at ${this.timeline.describe(event)} · second ${event.start}`;
    const leftOut = event.left_out ? ["The traces of this event were left out to keep the page small."] : [];
    element.querySelector(".reason").replaceChildren(
      ...[...event.reason, ...leftOut].map((text) => Object.assign(document.createElement("li"), { textContent: text })),
    );
    const paper = event.strip ? [ecgPaper(event.strip, event, this.timeline.clock)] : [];
    element.querySelector(".paper").replaceChildren(...paper);
    this.button("previous").disabled = index === 0;
    this.button("next").disabled = index === row.events.length - 1;
    const parts = [...this.markParts(), ...this.traceParts()].filter((part) => part.times.length);
    this.plot.hidden = !parts.length;
    if (parts.length) this.drawParts(parts);
  }

  markParts() {
    const rows = Object.entries(this.event.marks ?? {});
    const traces = rows.map(([name, times], place) => ({
      x: times, y: times.map(() => place), mode: "markers", name: plain(name),
      marker: { symbol: "triangle-down", size: 9, color: PALETTE[place % PALETTE.length] },
      hovertemplate: "%{x:.3f} s",
    }));
    const axis = {
      range: [rows.length - 0.5, -0.5], tickvals: rows.map((_, place) => place),
      ticktext: rows.map(([name]) => plain(name)), automargin: true, showgrid: false,
    };
    return [{ traces, axis, title: "", height: MARK_ROW_PX * rows.length, times: rows.flatMap(([, times]) => times) }];
  }

  traceParts() {
    const traces = this.event.traces ?? [];
    return traces.map(({ name, start, rate, values }) => {
      const y = Array.from(unpackNumbers(values));
      return {
        traces: [{ x0: start, dx: 1 / rate, y, mode: "lines", name: plain(name), line: { color: PALETTE[0], width: 1.2 } }],
        axis: { nticks: 4, automargin: false },
        title: plain(name),
        height: traces.length > 2 ? TRACE_PX - TRACE_TITLE_PX : LONE_TRACE_PX - TRACE_TITLE_PX * traces.length,
        times: y.length ? [start, start + y.length / rate] : [],
      };
    });
  }

  drawParts(parts) {
    const margin = { ...INSPECTOR_MARGIN }, traces = [];
    const titlePx = (part) => (part.title ? TRACE_TITLE_PX : 0);
    const heightPx = parts.reduce((sum, part) => sum + part.height + titlePx(part), 0);
    const times = parts.flatMap((part) => part.times), width = this.plot.clientWidth;
    const range = this.view ?? [Math.min(...times), Math.max(...times, Math.min(...times) + 1)];
    const layout = {
      template: plotTemplate(), width, height: heightPx + margin.t + margin.b, margin, showlegend: false,
      annotations: [],
      xaxis: { ...timeAxis(range, this.timeline.clock, width - margin.l), anchor: "free", position: 0 },
      shapes: [highlightOf(this.event)],
    };
    let topPx = heightPx;
    parts.forEach((part, index) => {
      const number = index ? index + 1 : "";
      topPx -= titlePx(part);
      traces.push(...part.traces.map((trace) => ({ ...trace, yaxis: `y${number}` })));
      layout[`yaxis${number}`] = { ...part.axis, domain: [(topPx - part.height) / heightPx, topPx / heightPx], fixedrange: true };
      if (part.title) {
        layout.annotations.push({
          text: part.title, xref: "paper", yref: "paper", x: 0, y: topPx / heightPx, xanchor: "left",
          yanchor: "bottom", showarrow: false, font: { size: 11.5, weight: 600 },
        });
      }
      topPx -= part.height;
    });
    const isNew = !this.plot.data;
    Plotly.react(this.plot, traces, layout, BARE_CONFIG);
    if (!isNew) return;
    this.plot.on("plotly_relayout", (change) => {
      const asked = requestedRange(change);
      if (asked === undefined) return;
      this.view = asked?.every(Number.isFinite) ? asked : null;
      this.draw();
    });
  }
}
