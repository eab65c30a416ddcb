// The live planner of report.html: the reader's pointer, keys and buttons, and what the page shows in answer.

import { amount, byId, element, pageData, range } from "./data.js";
import { Points, project } from "./globe.js";
import { COLOURS, FieldMap, offerStreets } from "./map.js";
import { Plan } from "./plan.js";

const SNAP_PIXELS = 14;
const DRAG_PIXELS = 3;
const ARROWS = { ArrowLeft: [-8, 0], ArrowRight: [8, 0], ArrowUp: [0, -8], ArrowDown: [0, 8] };

class Planner {
  constructor(data) {
    Object.assign(this, { data, plan: new Plan(data), chosen: null });
    this.yours = new FieldMap(byId("your-map"), data.map, COLOURS.errors);
    this.recommended = new FieldMap(byId("recommended-map"), data.map, COLOURS.errors, this.yours);
    this.first = this.plan.errors();
    this.limits = [0, 1.15 * range(this.first.byCell)[1]];
    this.recommended.show(this.first.byCell, this.limits, data.units);
    this.recommended.mark(data.sensors, (sensor) => ({ text: this.plan.label(sensor), existing: sensor.existing }));
    this.tell("recommended", this.first);
    if (data.places.listed) {
      const xy = this.plan.places.vectors.map((_, i) => project(data.map, this.plan.places.at(i)));
      const [x, y] = [0, 1].map((k) => xy.map((point) => point[k]));
      this.yours.plot.scatter({ x, y, marker: "diamond", size: 10, fill_color: "white", line_color: "#0b5c94" });
    }
    offerStreets(byId("streets"), [this.yours, this.recommended]);
    this.connectButtons();
    this.update();
  }

  tell(which, { rmse, real }) {
    const { plan, data } = this;
    Object.assign(byId(`${which}-rmse`), { textContent: amount(rmse, data.units), value: rmse });
    const parts = [`${plan.sensors.length} sensor${plan.sensors.length === 1 ? "" : "s"}`];
    if (Number.isFinite(real)) parts.push(`about ${amount(real, data.units)} at real stations`);
    if (plan.cost) parts.push(`cost ${Number(plan.cost.toPrecision(10)).toLocaleString("en")}`);
    byId(`${which}-more`).textContent = parts.join("; ");
  }

  /** Show the present network, with one of its sensors `chosen`. */
  update(chosen = this.chosen, remark = "") {
    const { plan, data } = this;
    const [errors, problems] = [plan.errors(), plan.problems()];
    this.chosen = chosen;
    // Painting is most of an answer's time, and merely choosing a sensor needs none.
    if (this.painted !== plan.estimate.error) this.yours.show(errors.byCell, this.limits, data.units);
    this.painted = plan.estimate.error;
    const describe = (sensor) => ({
      text: plan.label(sensor),
      existing: sensor.existing,
      locked: sensor.locked,
      chosen: sensor === chosen,
      broken: problems.some((problem) => problem.sensors.includes(sensor)),
    });
    this.yours.mark(plan.sensors, describe, (marker, sensor) => this.connectMarker(marker, sensor));
    this.tell("your", errors);
    const change = 100 * (errors.rmse / this.first.rmse - 1);
    const way = `${Math.abs(change).toFixed(1)}% ${change > 0 ? "more" : "less"}`;
    byId("change").textContent = Math.abs(change) >= 0.05 ? way : "the same";
    const fatal = problems.some((problem) => problem.fatal);
    const texts = [remark, ...problems.map((problem) => problem.text), fatal && "A study would refuse this network."];
    byId("problems").replaceChildren(...texts.filter(Boolean).map((text) => element("li", "", text)));
    byId("download").disabled = fatal || !plan.sensors.length;
    byId("lock").disabled = !chosen;
    byId("lock").textContent = chosen?.locked ? "Unlock" : "Lock";
    byId("chosen").textContent = chosen ? `Sensor ${plan.label(chosen)}` : "Choose a sensor";
    for (const id of ["remove", "latitude", "longitude"]) byId(id).disabled = !chosen || chosen.locked;
    for (const id of ["latitude", "longitude"]) byId(id).value = chosen ? Number(chosen[id].toFixed(6)) : "";
  }

  /** Put a sensor, or a new one, at a position on the screen. */
  putAt(x, y, sensor, snapPixels = SNAP_PIXELS) {
    const point = this.yours.pointAt(x, y);
    const [snapKm] = Points.of([point]).kmFrom(this.yours.pointAt(x + snapPixels, y));
    this.update(this.plan.put(point, snapKm, sensor));
  }

  removeChosen() {
    this.plan.remove(this.chosen);
    this.update(null);
  }

  connectMarker(marker, sensor) {
    const centre = () => {
      const { x, y, width, height } = marker.getBoundingClientRect();
      return [x + width / 2, y + height / 2];
    };
    marker.onfocus = () => this.chosen === sensor || this.update(sensor);
    marker.onpointerdown = (down) => {
      marker.onfocus();
      if (sensor.locked) return;
      const [x, y] = centre();
      let dragging = false;
      marker.setPointerCapture(down.pointerId);
      marker.onpointermove = (move) => {
        const [dx, dy] = [move.clientX - down.clientX, move.clientY - down.clientY];
        const { left, right, top, bottom } = this.yours.box.getBoundingClientRect();
        const within = (value, low, high) => Math.min(Math.max(value, low), high);
        dragging ||= Math.hypot(dx, dy) > DRAG_PIXELS;
        if (dragging) this.putAt(within(x + dx, left, right), within(y + dy, top, bottom), sensor);
      };
    };
    marker.onlostpointercapture = () => (marker.onpointermove = null);
    marker.onkeydown = (event) => {
      const [[x, y], step] = [centre(), ARROWS[event.key]];
      if (sensor.locked || !(step || event.key === "Delete" || event.key === "Backspace")) return;
      event.preventDefault();
      if (step) this.putAt(x + step[0], y + step[1], sensor, 3);
      else this.removeChosen();
    };
  }

  connectButtons() {
    const { plan, data, yours } = this;
    const target = yours.box.appendChild(Object.assign(element("div", "target"), { hidden: true }));
    const adding = (on) => ([target.hidden, byId("add").ariaPressed] = [!on, on]);
    byId("add").onclick = () => adding(target.hidden);
    target.onclick = (event) => {
      adding(false);
      this.putAt(event.clientX, event.clientY);
    };
    byId("suggest").onclick = () => {
      byId("suggest").disabled = true;
      // The button shows that it is busy before the search takes the page's thread.
      setTimeout(() => {
        const point = plan.bestNext();
        byId("suggest").disabled = false;
        if (point) this.update(plan.put(point));
        else this.update(this.chosen, "The constraints leave no place for a further sensor.");
      }, 30);
    };
    byId("remove").onclick = () => this.removeChosen();
    byId("lock").onclick = () => this.update(Object.assign(this.chosen, { locked: !this.chosen.locked }));
    byId("latitude").onchange = byId("longitude").onchange = () => {
      const [latitude, longitude] = ["latitude", "longitude"].map((id) => byId(id).valueAsNumber);
      if (Math.abs(latitude) <= 90 && Math.abs(longitude) <= 180) plan.put({ latitude, longitude }, 0, this.chosen);
      this.update();
    };
    byId("reset").onclick = () => {
      const [[west, south], [east, north]] = data.map.bounds;
      yours.x.setv({ start: west, end: east });
      yours.y.setv({ start: south, end: north });
      plan.reset();
      adding(false);
      this.update(null);
    };
    byId("download").onclick = () => {
      const href = `data:text/csv;charset=utf-8,${encodeURIComponent(`\ufeff${plan.table()}`)}`;
      Object.assign(element("a", ""), { href, download: `my_network${data.synthetic ? "_synthetic" : ""}.csv` }).click();
    };
  }
}

const plannerData = await pageData();
document.body.classList.add("running");
const planner = new Planner(plannerData);
await Promise.all([planner.yours.shown, planner.recommended.shown]);
document.body.classList.add("ready");
