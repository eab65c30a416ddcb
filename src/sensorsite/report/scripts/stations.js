// The stations on the maps, and one station's readings against their prediction, with its flags and episodes.

import { TimeChart } from "./chart.js";
import { minute, nearestTime, usualStep } from "./clock.js";
import { byId, element, fixed } from "./data.js";

const MOST_LABELS = 25;

export class StationView {
  constructor(data, clock, maps) {
    Object.assign(this, { data, clock, maps, checks: data.checks, step: usualStep(data.checks.times) });
    const chart = (this.chart = new TimeChart(byId("curves"), byId("station-value"), clock));
    this.spans = new Bokeh.ColumnDataSource({ data: { left: [], right: [], colour: [] } });
    const [left, right, colour] = ["left", "right", "colour"].map((field) => ({ field }));
    // The strips have an axis of their own, so that they fill the chart's height whatever its values.
    chart.plot.extra_y_ranges = { whole: new Bokeh.Range1d({ start: 0, end: 1 }) };
    chart.plot.quad({ left, right, bottom: 0, top: 1, color: colour, source: this.spans }).y_range_name = "whole";
    chart.line("prediction", "#2a86c8");
    chart.line("reading", "#1c2430");
    chart.line("flagged", "#e00000", 6);

    const title = ({ name, flagged, silent }) => name + (silent ? " (silent)" : flagged ? " (flagged)" : "");
    byId("station").append(...this.checks.stations.map((station, value) => new Option(title(station), value)));
    byId("station").onchange = (event) => this.choose(Number(event.target.value));
    byId("checks").addEventListener("click", ({ target }) => target.dataset.episode && this.showEpisode(Number(target.dataset.episode)));
    for (const map of maps) map.box.classList.toggle("crowded", this.checks.stations.length > MOST_LABELS);
    clock.onMove.push(() => this.mark());
    this.choose(this.checks.first);
  }

  /** List a station's readings in order: those at the curves' times, and the flagged ones between them. */
  rowsOf(number) {
    const { times, curves, between } = this.checks;
    const row = (time, { reading, prediction, flag }, i) => ({ time, reading: reading[i], prediction: prediction[i], flag: flag[i] });
    const rows = Array.from(times, (time, i) => row(time, curves, number * times.length + i));
    for (const [i, station] of between.station.entries()) if (station === number) rows.push(row(between.time[i], between, i));
    return rows.toSorted((a, b) => a.time - b.time);
  }

  describe({ time, reading, prediction, flag }) {
    const { decimals, units } = this.data;
    if (!Number.isFinite(reading)) return `No reading at ${minute(time)} UTC`;
    const predicted = Number.isFinite(prediction) ? `, predicted ${fixed(prediction, decimals, units)}` : "";
    const flagged = flag ? `; flagged: ${this.checks.kinds[flag]}` : "";
    return `Read ${fixed(reading, decimals, units)}${predicted} at ${minute(time)} UTC${flagged}`;
  }

  choose(number) {
    const [{ stations, episodes }, rows] = [this.checks, this.rowsOf(number)];
    this.chosen = stations[number];
    byId("station").value = number;
    byId("verdict").textContent = this.chosen.verdict;
    const [time, reading, prediction] = ["time", "reading", "prediction"].map((name) => rows.map((row) => row[name]));
    const flagged = rows.map((row) => (row.flag ? row.reading : NaN));
    this.chart.show({ time, reading, prediction, flagged }, (i) => this.describe(rows[i]), { step: this.step });

    const own = [...episodes.station.keys()].filter((i) => episodes.station[i] === number);
    this.spans.data = {
      left: own.map((i) => episodes.start[i] - this.clock.step / 2),
      right: own.map((i) => episodes.end[i] + this.clock.step / 2),
      colour: own.map((i) => (episodes.silent[i] ? "#d9dee5" : "#fbd9d5")),
    };
    this.listEpisodes(own);
    this.mark();
  }

  /** Repeat the station's rows of the table of episodes under its curve, in order of time. */
  listEpisodes(own) {
    const { start } = this.checks.episodes;
    const buttons = new Map([...document.querySelectorAll("#episodes button")].map((button) => [Number(button.dataset.episode), button]));
    const listed = own.filter((i) => buttons.has(i)).toSorted((a, b) => start[a] - start[b]);
    const item = (i) => {
      const line = element("li", "", `${buttons.get(i).closest("tr").querySelector(".sentence").textContent} `);
      line.append(Object.assign(buttons.get(i).cloneNode(), { textContent: "Show" }));
      return line;
    };
    const details = byId("own-episodes");
    const count = listed.length < own.length ? `${listed.length} of ${own.length}` : own.length;
    details.hidden = !listed.length;
    details.querySelector("summary").textContent = `This station's episodes (${count})`;
    details.querySelector("ul").replaceChildren(...listed.map(item));
  }

  showEpisode(episode) {
    const [station, start, end] = ["station", "start", "end"].map((name) => this.checks.episodes[name][episode]);
    this.choose(station);
    this.clock.view((start + end) / 2, Math.max(2 * (end - start), 48 * this.clock.step));
    this.clock.moveTo(start);
    this.chart.frame.focus({ preventScroll: true });
    byId("station-view").scrollIntoView({ block: "nearest" });
  }

  mark() {
    const { stations, flaggedOnMap } = this.checks;
    const first = nearestTime(this.data.times, this.clock.moment) * stations.length;
    const describe = (one) => ({
      text: one.name,
      broken: flaggedOnMap[first + stations.indexOf(one)],
      doubted: one.flagged,
      unused: !one.used,
      chosen: one === this.chosen,
    });
    // The list of stations serves the keyboard, which would otherwise have to pass every marker twice.
    const setUp = (marker, one) => Object.assign(marker, { tabIndex: -1, onclick: () => this.choose(stations.indexOf(one)) });
    for (const map of this.maps) map.mark(stations, describe, setUp);
  }
}
