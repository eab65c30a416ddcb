// The network that the reader is editing: its sensors, its error, the constraints that it breaks, and its table.

import { Estimate } from "./estimate.js";
import { Points, inPolygon, project } from "./globe.js";

const SAME_PLACE_KM = 0.002;
const SEARCHED_VALUES = 4e6;

export class Plan {
  constructor(data) {
    Object.assign(this, { data, cells: new Points(data.map), places: new Points(data.places) });
    this.estimate = new Estimate(data.model);
    this.reset();
    this.first = this.squaredErrors();
  }

  reset() {
    this.sensors = this.data.sensors.map((sensor) => ({ ...sensor, locked: sensor.existing, home: sensor }));
  }

  label(sensor) {
    const { names, titles, site } = this.data.map;
    return (sensor.name === names[sensor.cell] ? titles[sensor.cell] : sensor.name) || String(site[sensor.cell]);
  }

  /** Put a sensor, or a new one, at a point. A candidate site within `snapKm` draws it in. */
  put(point, snapKm = 0, sensor = {}) {
    const { places, snaps, reachKm, map } = this.data;
    const place = this.places.nearest(point);
    if (places.listed && place.km <= snapKm) point = this.places.at(place.index);
    else if (snaps) point = this.cells.at(this.cells.nearest(point).index);
    const [cell, there] = [this.cells.nearest(point), this.places.nearest(point)];
    const allowed = there.km < SAME_PLACE_KM;
    Object.assign(sensor, point, { cell: cell.index, outside: cell.km > reachKm, unlisted: !allowed });
    if (!sensor.existing) {
      sensor.name = (allowed && places.name?.[there.index]) || map.names[cell.index] || "";
      Object.assign(sensor, { noise: places.noise[there.index] ?? 0, cost: places.cost[there.index] ?? 0 });
    }
    this.sensors = [...this.sensors.filter((other) => other !== sensor), sensor];
    return sensor;
  }

  remove(sensor) {
    this.sensors = this.sensors.filter((other) => other !== sensor);
  }

  squaredErrors() {
    const sensors = this.sensors.filter((sensor) => !sensor.outside);
    this.estimate.set(sensors);
    const { error } = this.estimate;
    const unseen = this.estimate.mean(error, sensors.map((sensor) => sensor.cell));
    return { error, all: this.estimate.mean(error), unseen, count: sensors.length };
  }

  /** Each is the recommended network's own figure, times the ratio of the two networks' quick errors. */
  errors() {
    const { expectedRmse, reality } = this.data;
    const { error, all, unseen, count } = this.squaredErrors();
    const scale = expectedRmse ** 2 / (this.first.all || 1);
    let real = NaN;
    if (reality && count) {
      // As in SimulatorError.implied_rmse.
      const squared = (reality.unseen ** 2 * unseen) / (this.first.unseen || 1);
      const missed = Math.min(squared / reality.contrast ** 2, 1);
      real = reality.factor * Math.sqrt(squared + reality.smooth * missed + reality.own * (1 + 1 / count));
    }
    return { rmse: Math.sqrt(scale * all), real, byCell: error.map((value) => Math.sqrt(scale * Math.max(value, 0))) };
  }

  get cost() {
    return this.sensors.reduce((sum, sensor) => sum + sensor.cost, 0);
  }

  /** The constraints on where a new sensor stands. The allowed places themselves meet them all. */
  *offLimits(sensor) {
    const { map, places, unrecorded } = this.data;
    if (sensor.existing || !sensor.unlisted) return;
    const around = map.zones.filter((zone) => inPolygon(zone.rings, project(map, sensor)));
    for (const zone of around) if (zone.kind === "exclude") yield `lies in the excluded zone “${zone.name}” (exclude)`;
    const allowing = (zone) => zone.kind === "allow";
    if (map.zones.some(allowing) && !around.some(allowing)) yield "lies outside the allowed zones (allow)";
    if (places.listed) yield "is not at a candidate site (candidates)";
    if (unrecorded.includes(sensor.cell)) yield "is at a place without any value in the training period";
  }

  /** Each has a `text` and its `sensors`. A study would refuse a network with one that is `fatal`. */
  problems() {
    const { minDistanceKm, budget } = this.data;
    const [found, points] = [[], Points.of(this.sensors)];
    const add = (sensors, text, fatal = false) =>
      found.push({ sensors, fatal, text: `${sensors.map((s) => `Sensor ${this.label(s)}`).join(" and ")} ${text}.` });
    for (const [i, sensor] of this.sensors.entries()) {
      if (sensor.outside) add([sensor], "lies outside the region, and counts for nothing", true);
      for (const text of this.offLimits(sensor)) add([sensor], text);
      const km = points.kmFrom(sensor);
      for (const [j, other] of this.sensors.slice(0, i).entries()) {
        if (other.cell === sensor.cell && !other.outside && !sensor.outside) {
          add([other, sensor], "stand in the same cell", true);
        } else if (km[j] < minDistanceKm && !(sensor.existing && other.existing)) {
          add([other, sensor], `are ${km[j].toPrecision(3)} km apart, under ${minDistanceKm} km (min_distance_km)`);
        }
      }
    }
    for (const home of this.data.sensors.filter((sensor) => sensor.existing)) {
      const now = this.sensors.find((sensor) => sensor.home === home);
      if (now?.latitude === home.latitude && now.longitude === home.longitude) continue;
      add([now ?? home], `stands already, but has been ${now ? "moved" : "removed"} (existing)`);
    }
    if (budget !== null && this.cost > budget) {
      const [cost, limit] = [this.cost, budget].map((value) => Number(value.toPrecision(10)));
      found.push({ sensors: [], text: `The new sensors cost ${cost}, over the budget of ${limit} (budget).` });
    }
    return found;
  }

  /** The allowed place where one more sensor helps most, or null. The budget counts only if it leaves any. */
  bestNext() {
    const { places, minDistanceKm, budget } = this.data;
    const [taken, sensors] = [new Set(this.sensors.map((sensor) => sensor.cell)), Points.of(this.sensors)];
    const free = [...places.cell.keys()].filter(
      (i) => !taken.has(places.cell[i]) && !(sensors.nearest(this.places.at(i)).km < minDistanceKm),
    );
    const funds = (budget ?? Infinity) - this.cost;
    const affordable = free.filter((i) => places.cost[i] <= funds);
    let [pool, best] = [affordable.length ? affordable : free, null];
    // Of very many places an even share is tried, and then more closely those around the best so far.
    const tries = Math.max(100, Math.round(SEARCHED_VALUES / this.estimate.count));
    while (pool.length) {
      const share = (k) => pool[Math.floor(((k * 0.618034) % 1) * pool.length)];
      for (const i of pool.length <= tries ? pool : Array.from({ length: tries }, (_, k) => share(k))) {
        const step = this.estimate.next({ cell: places.cell[i], noise: places.noise[i] });
        const error = this.estimate.mean(this.estimate.errorWith(step));
        if (!best || error < best.error) best = { error, point: this.places.at(i) };
      }
      const km = this.places.kmFrom(best.point);
      pool = pool.length <= tries ? [] : pool.toSorted((a, b) => km[a] - km[b]).slice(0, (8 * pool.length) / tries);
    }
    return best?.point ?? null;
  }

  /** As core/csv_files.py writes it: text that a spreadsheet would run as a formula gets an apostrophe. */
  table() {
    const text = (name) => `"${(/^'*(\s*[=+\-@]|[\t\r])/.test(name) ? `'${name}` : name).replaceAll('"', '""')}"`;
    const rows = this.sensors.map((s) => [s.name && text(s.name), s.latitude, s.longitude, s.noise, s.cost]);
    return ["name,latitude,longitude,noise,cost", ...rows, ""].join("\n");
  }
}
