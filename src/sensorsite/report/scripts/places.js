// The value and its interval at any place on the maps, by pointer or by keyboard, and that place's curve.

import { BLUE, TimeChart } from "./chart.js";
import { minute, nearestTime } from "./clock.js";
import { byId, element, fixed, withInterval } from "./data.js";
import { project } from "./globe.js";

const WAYS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };
const TURNS = { PageUp: -1, PageDown: 1 };
const [REACH_PIXELS, TAP_PIXELS, LONG_STRIDE] = [24, 6, 5];

/** The cell `chosen` stays until another is picked. One that is `hovered` shows in its stead for the while. */
export class PlaceProbe {
  constructor(data, clock, maps, areas) {
    Object.assign(this, { data, clock, maps, areas, chosen: data.firstCell, hovered: -1, drawn: -1 });
    this.xy = Array.from(data.map.site, (_, cell) => project(data.map, this.placeOf(cell)));
    this.pins = maps.map(() => element("div", "pin"));
    this.chart = new TimeChart(byId("place-chart"), byId("place-value"), clock);
    this.chart.band();
    this.chart.line("value", BLUE);
    for (const map of maps) this.connect(map);
    clock.onMove.push(() => this.showTips());
    this.update();
  }

  placeOf(cell) {
    return { latitude: this.data.map.latitude[cell], longitude: this.data.map.longitude[cell] };
  }

  /** Give the mean and the ends of its interval, as report/map_numbers.py computes them. */
  valuesAt(cell, step) {
    const { mean, std, times, interval: { factor, least = -Infinity, greatest = Infinity } } = this.data;
    const at = cell * times.length + step;
    return [mean[at], ...[-1, 1].map((side) => Math.min(greatest, Math.max(least, mean[at] + side * factor * std[at])))];
  }

  /** Find the cell that costs least, or -1 if all cost Infinity. `cost` gets the way to it from [x, y]. */
  cheapest([x, y], cost) {
    let [best, least] = [-1, Infinity];
    for (const [cell, [east, north]] of this.xy.entries()) {
      const found = cost(east - x, north - y);
      if (found < least) [best, least] = [cell, found];
    }
    return best;
  }

  /** Find the cell that is painted under the pointer, or -1. */
  cellUnder(map, { clientX, clientY }) {
    const { raster, bounds: [low, high] } = this.data.map;
    const point = project(this.data.map, map.pointAt(clientX, clientY));
    if (!raster) {
      const reach = (REACH_PIXELS * (map.x.end - map.x.start)) / map.box.clientWidth;
      return this.cheapest(point, (dx, dy) => (Math.hypot(dx, dy) <= reach ? Math.hypot(dx, dy) : Infinity));
    }
    const [column, row] = [raster.width, raster.height].map((n, k) => Math.floor((n * (point[k] - low[k])) / (high[k] - low[k])));
    return column >= 0 && column < raster.width ? (raster.cell[row * raster.width + column] ?? -1) : -1;
  }

  /** Find the next cell one way, or stay if there is none within about 60 degrees of it. */
  neighbour(cell, [east, north]) {
    const next = this.cheapest(this.xy[cell], (dx, dy) => {
      const [along, across] = [dx * east + dy * north, Math.abs(dx * north - dy * east)];
      return along > across / 2 ? along + 2 * across : Infinity;
    });
    return next < 0 ? cell : next;
  }

  connect(map) {
    const { box } = map;
    const under = (event) => (event.composedPath().some((part) => part.matches?.(".zoom, a")) ? -1 : this.cellUnder(map, event));
    const hover = (cell) => {
      if (cell === this.hovered) return;
      this.hovered = cell;
      this.update();
    };
    let down = null;
    // Bokeh pans with the same events, so these listeners catch them on their way down.
    const listen = (type, listener) => box.addEventListener(type, listener, { capture: true });
    listen("pointerdown", (event) => (down = event.button ? null : event));
    listen("pointermove", (event) => event.pointerType !== "touch" && !event.buttons && hover(under(event)));
    listen("pointerup", (event) => {
      const cell = down && Math.hypot(event.clientX - down.clientX, event.clientY - down.clientY) <= TAP_PIXELS ? under(event) : -1;
      if (cell >= 0) this.choose(cell);
      down = null;
    });
    box.onpointerleave = () => hover(-1);
    box.onkeydown = (event) => {
      if (!(event.key in WAYS || event.key in TURNS) || event.altKey || event.ctrlKey || event.metaKey) return;
      event.preventDefault();
      let cell = (this.chosen + (TURNS[event.key] ?? 0) + this.xy.length) % this.xy.length;
      for (let n = event.shiftKey ? LONG_STRIDE : 1; n && event.key in WAYS; n--) cell = this.neighbour(cell, WAYS[event.key]);
      this.goTo(cell);
    };
  }

  choose(cell) {
    [this.chosen, this.hovered] = [cell, -1];
    this.update();
    this.areas?.chooseAt(this.xy[cell]);
  }

  goTo(cell) {
    this.choose(cell);
    this.maps[0].reveal(this.placeOf(cell));
  }

  update() {
    const [{ data }, cell] = [this, this.hovered < 0 ? this.chosen : this.hovered];
    for (const [k, map] of this.maps.entries()) {
      map.centre = this.placeOf(this.chosen);
      map.pin(this.pins[k], this.placeOf(cell));
    }
    if (cell === this.drawn) return;
    this.drawn = cell;
    const [{ latitude, longitude }, area] = [this.placeOf(cell), this.areas?.namesAt(this.xy[cell])];
    const angle = (degrees, sides) => `${Math.abs(degrees).toFixed(4)}° ${sides[Number(degrees < 0)]}`;
    const where = [`Site ${data.map.site[cell]}`, data.map.titles[cell], angle(latitude, "NS"), angle(longitude, "EW")];
    byId("place-name").textContent = [...where, area && `in ${area}`].filter(Boolean).join(", ");
    const rows = Array.from(data.times, (_, step) => this.valuesAt(cell, step));
    const [value, low, high] = [0, 1, 2].map((k) => rows.map((row) => row[k]));
    const describe = (step) => `${withInterval(rows[step], data.decimals, data.units)} at ${minute(data.times[step])} UTC`;
    this.chart.show({ time: data.times, value, low, high }, describe);
    this.showTips();
  }

  /** Write the values over the maps too, where they are in sight while the curve is not. */
  showTips() {
    const { std, times, decimals, units } = this.data;
    const step = nearestTime(times, this.clock.moment);
    const [value, low, high] = this.valuesAt(this.drawn, step);
    byId("mean-tip").textContent = `${fixed(value, decimals, units)} (${fixed(low, decimals)} to ${fixed(high, decimals)})`;
    byId("std-tip").textContent = fixed(std[this.drawn * times.length + step], decimals, units);
  }
}
