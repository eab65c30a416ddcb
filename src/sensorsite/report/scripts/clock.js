// The moment that the map's page shows, and the span of time that all its curves share.

export const HOUR = 3600e3;

export const minute = (time) => new Date(time).toISOString().slice(0, 16).replace("T", " ");

/** Find which of the sorted `times` is nearest to `time`. */
export function nearestTime(times, time) {
  let [low, high] = [0, times.length - 1];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (times[middle] <= time) low = middle;
    else high = middle;
  }
  return time - times[low] <= times[high] - time ? low : high;
}

/** Find the median step between sorted times. */
export function usualStep(times) {
  const steps = Float64Array.from(times.slice(1), (time, i) => time - times[i]).toSorted();
  return steps[(steps.length - 1) >> 1] ?? HOUR;
}

/** Each part of the page has times of its own, and shows the one that is nearest to `moment`. */
export class Clock {
  constructor([first, last], step) {
    const margin = Math.max((last - first) / 200, step / 2);
    this.whole = [first - margin, last + margin];
    Object.assign(this, { step, moment: first, span: this.whole, onMove: [], onZoom: [] });
  }

  /** Go to a moment, and bring it into view. */
  moveTo(moment) {
    this.moment = moment;
    const [start, end] = this.span;
    if (moment < start || moment > end) this.view(moment, end - start);
    for (const listener of this.onMove) listener();
  }

  /** Let the curves span `length` about `middle`, within the whole period. */
  view(middle, length) {
    const [first, last] = this.whole;
    const kept = Math.min(last - first, Math.max(length, 12 * this.step));
    const start = Math.max(first, Math.min(middle - kept / 2, last - kept));
    this.span = [start, start + kept];
    for (const listener of this.onZoom) listener();
  }

  zoom(factor) {
    this.view(this.moment, factor * (this.span[1] - this.span[0]));
  }
}
