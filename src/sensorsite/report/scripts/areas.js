// The areas' outlines on the maps, and one area's curve with its interval.

import { BLUE, TimeChart } from "./chart.js";
import { HOUR, minute } from "./clock.js";
import { byId, withInterval } from "./data.js";
import { inPolygon } from "./globe.js";

export class AreaView {
  constructor({ areas, units, times, localTimes }, clock, maps) {
    Object.assign(this, { areas, units, rings: areas.names.map(() => []) });
    this.noon = 12 * HOUR + times[0] - (localTimes ?? times)[0];
    const { x, y, ends, area } = areas.outlines;
    for (const [i, end] of ends.entries()) this.rings[area[i]].push([x, y].map((all) => [...all.subarray(ends[i - 1] ?? 0, end)]));
    this.highlights = maps.map(({ plot }) => {
      AreaView.outline(plot, this.rings.flat(), 0.8);
      return AreaView.outline(plot, [], 2.5);
    });
    this.chart = new TimeChart(byId("area-chart"), byId("area-value"), clock);
    this.chart.band();
    this.chart.line("value", BLUE);
    byId("area").append(...areas.names.map((name, value) => new Option(name, value)));
    byId("area").onchange = byId("area-curve").onchange = () => this.choose(Number(byId("area").value));
    byId("area-table").addEventListener("click", ({ target }) => {
      if (!target.dataset.area) return;
      this.choose(Number(target.dataset.area));
      byId("area-view").scrollIntoView({ block: "nearest" });
    });
    this.choose(areas.first);
  }

  static lines(rings) {
    return { xs: rings.map((ring) => ring[0]), ys: rings.map((ring) => ring[1]) };
  }

  /** Draw rings dark on white, which shows on every colour of the maps, and give their source. */
  static outline(plot, rings, width) {
    const source = new Bokeh.ColumnDataSource({ data: AreaView.lines(rings) });
    const shape = { xs: { field: "xs" }, ys: { field: "ys" }, source, line_join: "round" };
    plot.multi_line({ ...shape, line_color: "white", line_width: width + 1.6, line_alpha: 0.8 });
    plot.multi_line({ ...shape, line_color: "#1c2430", line_width: width });
    return source;
  }

  /** List the areas that hold a point of the map. They may overlap. */
  holding(point) {
    return [...this.rings.keys()].filter((number) => inPolygon(this.rings[number], point));
  }

  namesAt(point) {
    return this.holding(point).map((number) => this.areas.names[number]).join(" and ");
  }

  chooseAt(point) {
    const found = this.holding(point);
    if (found.length && !found.includes(this.chosen)) this.choose(found[0]);
  }

  choose(number) {
    const name = byId("area-curve").value;
    const [curve, daily] = [this.areas.curves[name], name !== "mean"];
    const count = curve.times.length;
    const [value, low, high] = [curve.value, curve.low, curve.high].map((all) => all.subarray(number * count, (number + 1) * count));
    const when = (i) => (daily ? `on ${minute(curve.times[i]).slice(0, 10)}` : `at ${minute(curve.times[i])} UTC`);
    const describe = (i) => `${withInterval([value[i], low[i], high[i]], this.areas.decimals, this.units)} ${when(i)}`;
    const time = daily ? curve.times.map((midnight) => midnight + this.noon) : curve.times;
    this.chart.show({ time, value, low, high }, describe);
    this.chosen = byId("area").value = number;
    for (const source of this.highlights) source.data = AreaView.lines(this.rings[number]);
    for (const button of byId("area-table").querySelectorAll("button")) {
      button.closest("tr").classList.toggle("chosen", Number(button.dataset.area) === number);
    }
  }
}
