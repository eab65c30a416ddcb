// The page of `sensorsite reconstruct`: the maps at one time, the ways to choose that time, and the parts that follow it.

import { AreaView } from "./areas.js";
import { BLUE, TimeChart } from "./chart.js";
import { Clock, minute, nearestTime, usualStep } from "./clock.js";
import { byId, fixed, pageData, range } from "./data.js";
import { COLOURS, FieldMap, offerStreets } from "./map.js";
import { PlaceProbe } from "./places.js";
import { StationView } from "./stations.js";

const data = await pageData();
// Packing is coarse, so the few values whose last digit it would change come in full.
for (const [i, at] of data.exact.at.entries()) [data.mean[at], data.std[at]] = [data.exact.mean[i], data.exact.std[i]];
document.body.classList.add("running");

const { times, ranges, decimals, units } = data;
const clock = new Clock(data.period, usualStep(ranges.curve.time));
const mean = new FieldMap(byId("mean-map"), data.map, COLOURS.values);
const std = new FieldMap(byId("std-map"), data.map, COLOURS.errors, mean);
const wholeRange = [range(ranges.low)[0], range(ranges.high)[1]];
offerStreets(byId("streets"), [mean, std]);

const rangeChart = new TimeChart(byId("range-chart"), byId("range-value"), clock);
const describeRange = (step) => `From ${fixed(ranges.low[step], decimals)} to ${fixed(ranges.high[step], decimals, units)} across the map`;
rangeChart.band({ fill_color: "#6ea6cf", line_color: BLUE, line_width: 0.6 });
rangeChart.show(ranges.curve, describeRange, { stops: times });
const areas = data.areas && new AreaView(data, clock, [mean, std]);
const stations = new StationView(data, clock, [mean, std]);
const probe = new PlaceProbe(data, clock, [mean, std], areas);

function showMaps() {
  const step = nearestTime(times, clock.moment);
  const frame = (layer) => Float32Array.from(data.map.site, (_, cell) => layer[cell * times.length + step]);
  const [stay, errors] = [byId("fixed-colours").checked, frame(data.std)];
  const limits = stay ? wholeRange : [ranges.low[step], ranges.high[step]];
  const write = (value) => fixed(value, decimals, units);
  // Packing may take a value past the scale's end by a hair, which the scale would then announce.
  mean.show(frame(data.mean).map((value) => Math.min(value, limits[1])), limits, units, write);
  std.show(errors, [0, stay ? data.widest : range(errors)[1]], units, write);
  const when = `${minute(times[step])} UTC`;
  Object.assign(byId("time"), { value: step, ariaValueText: when });
  byId("when").textContent = when;
  byId("local").textContent = data.localTimes ? `(${minute(data.localTimes[step])} local time)` : "";
}

clock.onMove.push(showMaps);
Object.assign(byId("time"), { max: times.length - 1, oninput: (event) => clock.moveTo(times[event.target.valueAsNumber]) });
byId("colours").onchange = showMaps;
for (const [i, button] of [...byId("extremes").children].entries()) {
  button.onclick = () => {
    clock.moveTo(times[data.extremes[i].step]);
    probe.goTo(data.extremes[i].cell);
  };
}
showMaps();
const charts = [rangeChart, probe.chart, stations.chart, ...(areas ? [areas.chart] : [])];
await Promise.all([mean.shown, std.shown, ...charts.map((chart) => chart.mount())]);
document.body.classList.add("ready");
