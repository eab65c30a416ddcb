// Places on the sphere, and the turned web Mercator of report/web_map.py.

const EARTH_KM = 6371.0088;
const MERCATOR_M = 6378137;
const DEGREE = Math.PI / 180;

function unitVector({ latitude, longitude }) {
  const [phi, lambda] = [latitude * DEGREE, longitude * DEGREE];
  return [Math.cos(phi) * Math.cos(lambda), Math.cos(phi) * Math.sin(lambda), Math.sin(phi)];
}

export function project({ turn, meridian }, place) {
  const v = unitVector(place);
  const [x, y, z] = turn.map((row) => row[0] * v[0] + row[1] * v[1] + row[2] * v[2]);
  return [MERCATOR_M * (Math.atan2(y, x) + meridian), MERCATOR_M * Math.atanh(z)];
}

export function unproject({ turn, meridian }, [east, north]) {
  const latitude = Math.atan(Math.sinh(north / MERCATOR_M)) / DEGREE;
  const v = unitVector({ latitude, longitude: (east / MERCATOR_M - meridian) / DEGREE });
  const [x, y, z] = [0, 1, 2].map((k) => turn[0][k] * v[0] + turn[1][k] * v[1] + turn[2][k] * v[2]);
  const rounded = (angle) => Number((angle / DEGREE).toFixed(6));
  return { latitude: rounded(Math.atan2(z, Math.hypot(x, y))), longitude: rounded(Math.atan2(y, x)) };
}

/** Many places, given as the arrays `latitude` and `longitude`. */
export class Points {
  constructor({ latitude, longitude }) {
    Object.assign(this, { latitude, longitude });
    this.vectors = Array.from(latitude, (_, i) => unitVector(this.at(i)));
  }

  static of(places) {
    return new Points({ latitude: places.map((p) => p.latitude), longitude: places.map((p) => p.longitude) });
  }

  at(i) {
    return { latitude: this.latitude[i], longitude: this.longitude[i] };
  }

  /** The great-circle distance of each from `place`. */
  kmFrom(place) {
    const [x, y, z] = unitVector(place);
    const chord = (v) => Math.sqrt((v[0] - x) ** 2 + (v[1] - y) ** 2 + (v[2] - z) ** 2);
    return this.vectors.map((v) => 2 * EARTH_KM * Math.asin(Math.min(1, chord(v) / 2)));
  }

  nearest(place) {
    const km = this.kmFrom(place);
    const index = km.reduce((best, distance, i) => (distance < km[best] ? i : best), 0);
    return { index, km: km[index] ?? Infinity };
  }
}

/** Whether a point lies in a polygon: a ray from it crosses the rings, each [xs, ys], an odd number of times. */
export function inPolygon(rings, [x, y]) {
  let inside = false;
  for (const [xs, ys] of rings) {
    for (let i = 1; i < xs.length; i++) {
      const along = (y - ys[i - 1]) / (ys[i] - ys[i - 1]);
      if (ys[i] > y !== ys[i - 1] > y && x < xs[i - 1] + along * (xs[i] - xs[i - 1])) inside = !inside;
    }
  }
  return inside;
}
