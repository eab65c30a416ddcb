// Curves over time, which move the page's clock by pointer and by keyboard. Bokeh draws them; the cursor is laid on top.

import { nearestTime, usualStep } from "./clock.js";
import { element } from "./data.js";

const TIME_KEYS = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1, PageDown: -24, PageUp: 24, Home: -Infinity, End: Infinity };
const DATE_FORMATS = { minutes: "%H:%M", hourmin: "%H:%M", hours: "%d %b %H:%M", days: "%d %b", months: "%b %Y" };
export const BLUE = "#0b5c94";

/** Copy columns that share `time`, with an empty row in each long break so that no line crosses it. */
function withBreaks(columns, step) {
  const { time } = columns;
  const rows = Array.from(time, (at, i) => (at - time[i - 1] > 3 * step ? [-1, i] : i)).flat();
  return Object.fromEntries(Object.entries(columns).map(([name, values]) => [name, Float64Array.from(rows, (i) => values[i] ?? NaN)]));
}

function loneValues(time, values) {
  const lone = (_, i) => Number.isFinite(values[i]) && !Number.isFinite(values[i - 1]) && !Number.isFinite(values[i + 1]);
  return { x: time.filter(lone), y: values.filter(lone) };
}

/** Trace the band from `low` to `high` around each unbroken run of rows. */
function bandOutline({ time, low, high }) {
  const [x, y] = [[], []];
  for (let end = 0, start = 0; end <= time.length; end++) {
    if (Number.isFinite(low[end] + high[end])) continue;
    for (let i = start; i < end; i++) y[x.push(time[i]) - 1] = high[i];
    for (let i = end - 1; i >= start; i--) y[x.push(time[i]) - 1] = low[i];
    if (end > start) y[x.push(NaN) - 1] = NaN;
    start = end + 1;
  }
  return { x, y };
}

export class TimeChart {
  /** `box` is an element of class `chart`, and `readout` says in words what the cursor points at. */
  constructor(box, readout, clock) {
    Object.assign(this, { box, readout, clock, columns: { time: [] }, stops: [], dots: {} });
    this.x = new Bokeh.Range1d({ start: clock.span[0], end: clock.span[1] });
    this.y = new Bokeh.Range1d({ start: 0, end: 1 });
    this.plot = Bokeh.Plotting.figure({
      x_range: this.x, y_range: this.y, x_axis_type: "datetime", tools: [], toolbar_location: null,
      sizing_mode: "stretch_both", min_border_left: 40, min_border_right: 36,
    });
    this.plot.below[0].formatter.setv(DATE_FORMATS);
    this.plot.below[0].ticker.desired_num_ticks = box.clientWidth < 500 ? 3 : 7;
    this.plot.left[0].ticker.desired_num_ticks = 4;
    this.source = new Bokeh.ColumnDataSource({ data: { time: [] } });
    this.canvas = box.appendChild(element("div", "canvas"));
    this.frame = box.appendChild(element("div", "frame"));
    this.cursor = this.frame.appendChild(element("div", "cursor"));
    for (const [text, label, factor] of [["+", "Show a shorter period", 1 / 3], ["−", "Show a longer period", 3]]) {
      const button = box.appendChild(element("button", "zoom", text));
      Object.assign(button, { ariaLabel: label, title: label, onclick: () => clock.zoom(factor) });
    }
    this.connect();
  }

  connect() {
    const { frame, clock } = this;
    Object.assign(frame, { tabIndex: 0, role: "slider", ariaLabel: this.box.dataset.label, ariaValueMin: 0 });
    const goTo = (stop) => this.stops.length && clock.moveTo(this.stops[Math.max(0, Math.min(stop, this.stops.length - 1))]);
    const follow = (event) => {
      const { left, width } = frame.getBoundingClientRect();
      const share = Math.max(0, Math.min(1, (event.clientX - left) / width));
      goTo(nearestTime(this.stops, this.x.start + share * (this.x.end - this.x.start)));
    };
    // A finger that lands here may only mean to scroll the page, so it counts once it moves sideways or lifts.
    frame.onpointerdown = (event) => {
      if (event.button) return;
      frame.setPointerCapture(event.pointerId);
      this.landed = event.clientX;
      if (event.pointerType !== "touch") follow(event);
    };
    frame.onpointermove = (event) => {
      if (!frame.hasPointerCapture(event.pointerId) || Math.abs(event.clientX - this.landed) < 4) return;
      this.landed = Infinity;
      follow(event);
    };
    frame.onpointerup = (event) => event.pointerType === "touch" && follow(event);
    frame.onkeydown = (event) => {
      if (!(event.key in TIME_KEYS) || event.altKey || event.ctrlKey || event.metaKey) return;
      event.preventDefault();
      goTo(nearestTime(this.stops, clock.moment) + TIME_KEYS[event.key]);
    };
    clock.onMove.push(() => this.tell());
    clock.onZoom.push(() => this.fit());
  }

  /** Draw the column `field` as a line. A value between two gaps has no line, and gets a dot of `size` instead. */
  line(field, color, size = 3) {
    this.source.data = { ...this.source.data, [field]: [] };
    this.plot.line({ x: { field: "time" }, y: { field }, source: this.source, color, line_width: 1, line_join: "bevel" });
    this.dots[field] = new Bokeh.ColumnDataSource({ data: { x: [], y: [] } });
    this.plot.scatter({ x: { field: "x" }, y: { field: "y" }, source: this.dots[field], color, size });
  }

  /** Shade between the columns `low` and `high`. */
  band(look = {}) {
    this.outline = new Bokeh.ColumnDataSource({ data: { x: [], y: [] } });
    const shape = { x: { field: "x" }, y: { field: "y" }, source: this.outline };
    this.plot.patch({ ...shape, fill_color: "#bcd6ea", line_color: "#bcd6ea", line_join: "bevel", ...look });
  }

  /** Draw `columns`. The cursor rests on the times `stops`, each of which `describe` words from its index. */
  show(columns, describe, { stops = columns.time, step = usualStep(columns.time) } = {}) {
    Object.assign(this, { columns, describe, stops, step });
    const broken = withBreaks(columns, step);
    this.source.data = broken;
    for (const [field, source] of Object.entries(this.dots)) source.data = loneValues(broken.time, broken[field]);
    if (this.outline) this.outline.data = bandOutline(broken);
    this.fit();
  }

  /** Follow the clock's span, and fit the vertical axis to the values in it. */
  fit() {
    const [{ time, ...series }, [start, end]] = [this.columns, this.clock.span];
    let [low, high] = [Infinity, -Infinity];
    for (const values of Object.values(series)) {
      for (const [i, value] of values.entries()) {
        if (time[i] < start - this.step || time[i] > end + this.step || !Number.isFinite(value)) continue;
        [low, high] = [Math.min(low, value), Math.max(high, value)];
      }
    }
    const margin = 0.06 * (high - low) || 1;
    this.x.setv({ start, end });
    if (low <= high) this.y.setv({ start: low - margin, end: high + margin });
    this.plot.left[0].major_label_text_alpha = Number(low <= high);
    this.tell();
  }

  tell() {
    if (!this.stops.length) return;
    const stop = nearestTime(this.stops, this.clock.moment);
    const text = this.describe(stop);
    this.cursor.style.left = `${(100 * (this.stops[stop] - this.x.start)) / (this.x.end - this.x.start)}%`;
    this.readout.textContent = text;
    Object.assign(this.frame, { ariaValueMax: this.stops.length - 1, ariaValueNow: stop, ariaValueText: text });
  }

  /** Put the plot on the page, and keep `frame` over the part within its axes. */
  async mount() {
    const view = await Bokeh.Plotting.show(this.plot, this.canvas);
    const cover = () => {
      const { left, top, width, height } = view.frame.bbox;
      Object.assign(this.frame.style, { left: `${left}px`, top: `${top}px`, width: `${width}px`, height: `${height}px` });
    };
    for (const side of ["inner_width", "inner_height"]) this.plot.properties[side].change.connect(cover);
    await view.ready;
    cover();
  }
}
