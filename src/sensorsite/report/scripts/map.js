// A map of the cells' values over the backdrop of report/web_map.py. Bokeh draws it; markers are buttons laid on top.

import { amount, element } from "./data.js";
import { project, unproject } from "./globe.js";

const INK = "#1c2430";
const NAMES_IN_VIEW = 20;
export const COLOURS = {
  values: ["#440154", "#3b528b", "#21918c", "#5ec962", "#fde725"],
  errors: ["#ffffd9", "#fee391", "#feb24c", "#f4702f", "#a6241c"],
};
const ZONES = {
  exclude: { line_color: "#5e1490", hatch_pattern: "/", hatch_color: "#5e1490", hatch_scale: 12, hatch_alpha: 0.45 },
  allow: { line_color: "#00695c", line_dash: "dashed" },
};

function palette(stops) {
  const channel = (hex, k) => parseInt(hex.slice(1 + 2 * k, 3 + 2 * k), 16);
  const blend = (a, b, share) => [0, 1, 2].map((k) => Math.round(channel(a, k) * (1 - share) + channel(b, k) * share));
  return stops.slice(1).flatMap((stop, i) => Array.from({ length: 32 }, (_, k) => `rgb(${blend(stops[i], stop, k / 31)})`));
}

function follow(follower, leader) {
  leader.change.connect(() => follower.setv({ start: leader.start, end: leader.end }));
}

export class FieldMap {
  /** `box` is an element of class `map`. A map that has a `twin` pans and zooms with it. */
  constructor(box, map, stops, twin = null) {
    const [[west, south], [east, north]] = map.bounds;
    Object.assign(this, { box, map, markers: new Map(), pins: new Map(), centre: null });
    this.x = new Bokeh.Range1d({ start: west, end: east });
    this.y = new Bokeh.Range1d({ start: south, end: north });
    for (const axis of twin ? ["x", "y"] : []) {
      follow(this[axis], twin[axis]);
      follow(twin[axis], this[axis]);
    }
    const tools = [new Bokeh.PanTool(), new Bokeh.WheelZoomTool({ modifiers: { ctrl: true } })];
    this.plot = Bokeh.Plotting.figure({
      x_range: this.x, y_range: this.y, x_axis_type: null, y_axis_type: null, tools, active_scroll: tools[1],
      toolbar_location: null, min_border: 0, sizing_mode: "stretch_both", background_fill_color: "#e3e6eb",
    });
    this.colours = new Bokeh.LinearColorMapper({ palette: palette(stops), nan_color: "rgba(0,0,0,0)" });
    this.drawCells();
    this.drawBackdrop();
    box.style.aspectRatio = (east - west) / (north - south);
    this.canvas = box.appendChild(element("div", "canvas"));
    for (const [text, label, factor] of [["+", "Zoom in", 0.5], ["−", "Zoom out", 2]]) {
      const button = box.appendChild(element("button", "zoom", text));
      Object.assign(button, { ariaLabel: label, onclick: () => this.zoom(factor) });
    }
    this.scale = element("div", "scale");
    this.scale.style.setProperty("--colours", stops.join());
    box.after(this.scale);
    for (const axis of [this.x, this.y]) axis.change.connect(() => this.placeMarkers());
    this.shown = Bokeh.Plotting.show(this.plot, this.canvas);
  }

  drawCells() {
    const { map, plot, colours } = this;
    if (map.raster) {
      const [[x, y], [east, north]] = map.bounds;
      this.source = new Bokeh.ColumnDataSource({ data: { image: [] } });
      const area = { x, y, dw: east - x, dh: north - y };
      this.cells = plot.image({ image: { field: "image" }, ...area, source: this.source, color_mapper: colours });
      return;
    }
    const xy = Array.from(map.latitude, (latitude, i) => project(map, { latitude, longitude: map.longitude[i] }));
    const [x, y] = [0, 1].map((k) => xy.map((point) => point[k]));
    this.source = new Bokeh.ColumnDataSource({ data: { x, y, value: x.map(() => NaN) } });
    const size = Math.min(22, Math.max(5, 150 / Math.sqrt(x.length)));
    const look = { size, fill_color: { field: "value", transform: colours }, line_color: "#9aa3af" };
    this.cells = plot.scatter({ x: { field: "x" }, y: { field: "y" }, source: this.source, ...look });
    if (!map.titles.length) return;
    const names = this.write(x, y, map.titles, { y_offset: size, text_font_size: "8px" });
    const widest = this.x.end - this.x.start;
    const reveal = () => (names.visible = x.length * ((this.x.end - this.x.start) / widest) ** 2 <= NAMES_IN_VIEW);
    this.x.change.connect(reveal);
    reveal();
  }

  write(x, y, text, look) {
    return this.plot.text({ x, y, text, text_align: "center", text_color: INK, ...look });
  }

  drawBackdrop() {
    const { plot, map } = this;
    const lines = [
      [map.terrain, { line_color: "#5b4632", line_width: 0.6, line_alpha: 0.7 }],
      [map.coast, { line_color: "#0b3a66", line_width: 1.4 }],
    ];
    for (const [{ x, y }, look] of lines) if (x.length) plot.line({ x: [...x], y: [...y], ...look });
    for (const [kind, look] of Object.entries(ZONES)) {
      const zones = map.zones.filter((zone) => zone.kind === kind);
      const [xs, ys] = [0, 1].map((k) => zones.map((zone) => [zone.rings.map((ring) => ring[k])]));
      if (zones.length) plot.multi_polygons({ xs, ys, fill_color: null, line_width: 1.5, ...look });
    }
    const [names, x, y] = [0, 1, 2].map((k) => map.towns.map((town) => town[k]));
    const legible = { background_fill_color: "white", background_fill_alpha: 0.55 };
    const look = { y_offset: -3, text_font_size: "11px", text_font_style: "italic", ...legible };
    this.towns = names.length ? [plot.scatter({ x, y, size: 4, color: INK }), this.write(x, y, names, look)] : [];
  }

  /** Colour the cells by their values, on a scale from `low` to `high`. `write` words the scale's ends. */
  show(values, [low, high], units, write = amount) {
    const { raster } = this.map;
    this.colours.setv({ low, high: high > low ? high : low + 1 });
    const ends = [write(low, units), write(high, units) + (values.some((value) => value > high) ? " or more" : "")];
    this.scale.replaceChildren(...ends.map((text) => element("span", "", text)));
    if (!raster) {
      this.source.data = { ...this.source.data, value: values };
      return;
    }
    const { cell } = raster;
    const pixels = new Float32Array(cell.length).fill(NaN);
    for (let i = 0; i < cell.length; i++) if (cell[i] >= 0) pixels[i] = values[cell[i]];
    const shape = [raster.height, raster.width];
    this.source.data = { image: [Bokeh.require("core/util/ndarray").ndarray(pixels, { dtype: "float32", shape })] };
  }

  /** The street map is not even made before it is first asked for, so that nothing is fetched. */
  showStreets(on) {
    if (on && !this.streets) {
      const tile_source = new Bokeh.WMTSTileSource({ url: this.map.tiles, max_zoom: 19 });
      this.streets = new Bokeh.TileRenderer({ tile_source, level: "underlay" });
      this.plot.add_renderers(this.streets);
      const link = element("a", "attribution", "© OpenStreetMap contributors");
      this.attribution = this.box.appendChild(Object.assign(link, { href: "https://www.openstreetmap.org/copyright" }));
    }
    if (!this.streets) return;
    [this.streets.visible, this.attribution.hidden] = [on, !on];
    if (this.map.raster) this.cells.glyph.global_alpha = on ? 0.45 : 1;
    for (const renderer of this.towns) renderer.visible = !on;
  }

  /** About the place `centre` or the chosen marker if there is one, so that zooming leads to its street. */
  zoom(factor) {
    const chosen = [...this.markers].find(([, marker]) => marker.classList.contains("chosen"));
    const place = this.centre ?? chosen?.[0];
    for (const [k, axis] of [this.x, this.y].entries()) {
      const about = place ? project(this.map, place)[k] : (axis.start + axis.end) / 2;
      axis.setv({ start: about + factor * (axis.start - about), end: about + factor * (axis.end - about) });
    }
  }

  /** Pan to a place, if it is out of view. */
  reveal(place) {
    for (const [k, axis] of [this.x, this.y].entries()) {
      const [at, half] = [project(this.map, place)[k], (axis.end - axis.start) / 2];
      if (at < axis.start || at > axis.end) axis.setv({ start: at - half, end: at + half });
    }
  }

  /** Hold an element over a place while the map pans and zooms. */
  pin(pinned, place) {
    if (!this.pins.has(pinned)) this.box.append(pinned);
    this.pins.set(pinned, place);
    this.position(pinned, place);
  }

  /** The latitude and longitude at a position on the screen. */
  pointAt(clientX, clientY) {
    const { left, bottom, width, height } = this.box.getBoundingClientRect();
    const along = (axis, share) => axis.start + share * (axis.end - axis.start);
    return unproject(this.map, [along(this.x, (clientX - left) / width), along(this.y, (bottom - clientY) / height)]);
  }

  /** One marker for each of these places. `setUp` gets each new one, and `describe` gives its text and its classes. */
  mark(places, describe, setUp) {
    for (const [place, marker] of this.markers) {
      if (!places.includes(place) && this.markers.delete(place)) marker.remove();
    }
    for (const place of places) {
      if (!this.markers.has(place)) {
        const marker = this.box.appendChild(element(setUp ? "button" : "div", ""));
        this.markers.set(place, marker);
        marker.append(element("span", ""));
        setUp?.(marker, place);
      }
      const [marker, { text, ...classes }] = [this.markers.get(place), describe(place)];
      marker.firstChild.textContent = text;
      marker.className = ["marker", ...Object.keys(classes).filter((name) => classes[name])].join(" ");
    }
    this.placeMarkers();
  }

  position(laidOver, place) {
    const share = (axis, value) => `${(100 * (value - axis.start)) / (axis.end - axis.start)}%`;
    const [x, y] = project(this.map, place);
    Object.assign(laidOver.style, { left: share(this.x, x), bottom: share(this.y, y) });
  }

  placeMarkers() {
    for (const [place, marker] of this.markers) this.position(marker, place);
    for (const [pinned, place] of this.pins) this.position(pinned, place);
  }
}

/** Let a check box turn the street map on under these maps. Near a pole there is none. */
export function offerStreets(checkBox, maps) {
  checkBox.checked = false;
  checkBox.parentElement.hidden = !maps[0].map.tiles;
  checkBox.onchange = () => {
    document.body.classList.toggle("streets", checkBox.checked);
    for (const map of maps) map.showStreets(checkBox.checked);
  };
}
