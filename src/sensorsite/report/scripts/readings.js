// The page of `sensorsite reconstruct`: the maps at one time, and one station against its prediction.

import { amount, byId, element, pageData, range } from "./data.js";
import { COLOURS, FieldMap, offerStreets } from "./map.js";

const data = await pageData();
document.body.classList.add("running");
const mean = new FieldMap(byId("mean-map"), data.map, COLOURS.values);
const std = new FieldMap(byId("std-map"), data.map, COLOURS.errors, mean);
const widest = range(data.std)[1];
offerStreets(byId("streets"), [mean, std]);

const curves = new Bokeh.ColumnDataSource({ data: { time: [], reading: [], prediction: [] } });
const now = new Bokeh.Span({ dimension: "height", line_color: "#566070", line_dash: "dashed" });
const plot = Bokeh.Plotting.figure({
  x_axis_type: "datetime", tools: "xpan,xbox_zoom,reset", height: 280, sizing_mode: "stretch_width",
  x_range: new Bokeh.DataRange1d({ range_padding: 0.01 }),
});
plot.toolbar.logo = null;
plot.add_layout(now);
for (const [field, color] of [["prediction", "#d55e00"], ["reading", "#1c2430"]]) {
  const series = { x: { field: "time" }, y: { field }, source: curves, color };
  plot.line({ ...series, line_width: 1.5 });
  plot.scatter({ ...series, size: 2 }); // a value between two gaps has no line
}

function showTime() {
  const [step, count] = [byId("time").valueAsNumber, data.times.length];
  const frame = (layer) => Float32Array.from(data.map.site, (_, cell) => layer[cell * count + step]);
  const values = frame(data.mean);
  mean.show(values, range(values), data.units);
  std.show(frame(data.std), [0, widest], data.units);
  now.location = data.times[step];
  byId("when").textContent = `${new Date(data.times[step]).toISOString().slice(0, 16).replace("T", " ")} UTC`;
}

function showStation(number) {
  const [station, count] = [data.stations[number], data.readingTimes.length];
  const series = (all) => all.slice(number * count, (number + 1) * count);
  curves.data = { time: data.readingTimes, reading: series(data.readings), prediction: series(data.predictions) };
  byId("station").value = number;
  const errors = curves.data.reading.map((value, i) => value - curves.data.prediction[i]).filter(Number.isFinite);
  const [low, high] = range(errors).map((value) => amount(value, data.units));
  byId("verdict").textContent = station.flagged ? `Flagged: it ${station.reason}.` : "Not flagged.";
  if (errors.length) byId("verdict").append(` Reading less prediction runs from ${low} to ${high}.`);
  for (const map of [mean, std]) {
    const describe = (one) => ({ text: one.name, broken: one.flagged, unused: !one.used, chosen: one === station });
    map.mark(data.stations, describe, (marker, one) => (marker.onclick = () => showStation(data.stations.indexOf(one))));
  }
}

const option = ({ name, flagged }, value) => Object.assign(element("option", "", name + (flagged ? " (flagged)" : "")), { value });
byId("station").append(...data.stations.map(option));
byId("station").onchange = (event) => showStation(Number(event.target.value));
Object.assign(byId("time"), { max: data.times.length - 1, value: 0, oninput: showTime });
showTime();
showStation(Math.max(0, data.stations.findIndex((station) => station.flagged)));
await Promise.all([mean.shown, std.shown, Bokeh.Plotting.show(plot, byId("curves"))]);
document.body.classList.add("ready");
